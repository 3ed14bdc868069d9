package daemon

import (
	"log/slog"

	"github.com/rootward/rootward/internal/state/statedir"
)

// claimState takes the state folder. Without it we still resolve, since the machine may depend on that.
func claimState(path string, log *slog.Logger) statedir.Dir {
	state, err := statedir.Claim(path)
	if err != nil {
		log.Warn("cannot lock state_dir; make sure that no other Rootward uses it", "error", err)
	}
	if held := state.Writable(); held != nil {
		const effect = "resolving, but saving nothing and refusing edits; give each Rootward its own state_dir"
		log.Warn(effect, "error", held)
	}
	return state
}

// mayWrite is for work that is left out, without complaint, while another daemon holds the state folder.
func mayWrite(state statedir.Dir) bool { return state.Writable() == nil }
