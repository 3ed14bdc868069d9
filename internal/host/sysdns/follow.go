package sysdns

import (
	"context"
	"encoding/json"
	"errors"
	"io/fs"
	"log/slog"
	"os"
	"time"

	"github.com/rootward/rootward/internal/files"
)

// followEvery is how often Follow looks. resolved announces no change of a link, so there is nothing to wait on.
const followEvery = 500 * time.Millisecond

// Follow keeps resolv.conf pointed at Rootward, with the present network's search list, and publishes
// the links for the daemon. It is the only part of the installed service that needs to be root.
func (s System) Follow(ctx context.Context, log *slog.Logger) {
	f := follower{system: s, log: log}
	defer func() { _ = os.Remove(s.Root + publishedLinks) }()
	ticker := time.NewTicker(followEvery)
	defer ticker.Stop()
	for {
		f.report(f.catchUp())
		select {
		case <-ticker.C:
		case <-ctx.Done():
			return
		}
	}
}

type follower struct {
	system System
	log    *slog.Logger

	// written is resolv.conf as we last left it.
	written fs.FileInfo
	// displaced is the kept file as it was before another program's resolv.conf replaced it, or nil.
	displaced *string
	lastError string
}

func (f *follower) catchUp() error {
	noticeErr := f.noticeOtherWriters()
	links := f.system.liveLinks()
	published, err := json.Marshal(links)
	if err != nil {
		return err
	}
	publishErr := f.update(publishedLinks, string(published))
	pointErr := f.update(ResolvConf, f.system.ourResolvConf(links))
	f.written, _ = os.Lstat(f.system.Root + ResolvConf)
	return errors.Join(noticeErr, publishErr, pointErr)
}

// noticeOtherWriters takes what an unknown program has put in resolv.conf as the network's settings. When that
// program puts our file back, as a VPN's script does at its end, the settings from before it count again.
func (f *follower) noticeOtherWriters() error {
	s := f.system
	switch text := s.read(ResolvConf); {
	case isOurs(text):
		if f.displaced == nil || f.isAsWritten() {
			return nil
		}
		earlier := *f.displaced
		f.displaced = nil
		return f.update(keptResolvConf, earlier)
	case isGenerated(text), parseResolvConf(text).Servers == nil: // the latter may be half written
		return nil
	default:
		f.log.Info("another program wrote " + ResolvConf + "; its resolvers are taken as the network's")
		f.displaced = new(s.keptText())
		return files.Replace(s.Root+keptResolvConf, []byte(text), 0o644)
	}
}

func (f *follower) isAsWritten() bool {
	now, err := os.Lstat(f.system.Root + ResolvConf)
	return err == nil && f.written != nil && os.SameFile(now, f.written) && now.ModTime().Equal(f.written.ModTime())
}

func (f *follower) update(path, content string) error {
	if f.system.exists(path) && f.system.read(path) == content {
		return nil
	}
	return files.Replace(f.system.Root+path, []byte(content), 0o644)
}

// report logs an error when it first appears.
func (f *follower) report(err error) {
	if err == nil {
		f.lastError = ""
		return
	}
	if err.Error() != f.lastError {
		f.log.Error("cannot keep the system's DNS settings", "error", err)
	}
	f.lastError = err.Error()
}
