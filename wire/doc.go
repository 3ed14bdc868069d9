// Package wire holds DNS names, RRsets and messages as bytes.
//
// It exists for what github.com/miekg/dns cannot do: keep RDATA exactly as it
// was signed, survive one odd record in a message, and read a query without
// allocating.
package wire
