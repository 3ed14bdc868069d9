package daemon

import (
	"github.com/rootward/rootward/internal/state/edits"
	"github.com/rootward/rootward/internal/state/statedir"
)

// claimState takes the state folder. Without it we still resolve, since the machine may depend on that.
func (d *Daemon) claimState() {
	var err error
	d.state, err = statedir.Claim(d.state.Path())
	if err != nil {
		d.log.Warn("cannot lock state_dir; make sure that no other Rootward uses it", "error", err)
	}
	if held := d.state.Writable(); held != nil {
		const effect = "resolving, but saving nothing and refusing edits; give each Rootward its own state_dir"
		d.log.Warn(effect, "error", held)
	}
}

// mayWriteState is for work that is left out, without complaint, while another daemon holds the state folder.
func (d *Daemon) mayWriteState() bool { return d.state.Writable() == nil }

func (d *Daemon) openEdits() {
	hooks := edits.Hooks{
		Now:      d.opts.Now,
		Insecure: d.setInsecure,
		Lists:    d.applyListEdits,
	}
	d.edits = edits.Open(d.state, d.cache.Replies, hooks, d.log)
	d.devices = d.newDirectory()
}
