// Package files reads and writes the files that people and crashes get their hands on.
//
//   - [ReadText], [DecodeText] and [Lines] read text the same way however an editor or a web server saved it.
//   - [Replace] writes a file so that a crash leaves the old content or the new, never a mixture.
//   - [Watch] keeps a value that is read from files up to date with them.
//
// Watching polls. Change notification misses replaced symbolic links and network file
// systems, and would still need the wait for a writer to finish.
package files
