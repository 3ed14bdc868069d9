package sysdns

import (
	"context"
	"encoding/json"
	"errors"
	"io/fs"
	"log/slog"
	"os"
	"slices"
	"time"

	"github.com/rootward/rootward/internal/files"
)

// A program that has put its resolv.conf back maxRounds times within one fight will always do so.
const (
	maxRounds = 3
	fight     = time.Minute
)

// Follow keeps resolv.conf pointed at Rootward, with the present network's search list, and publishes
// the links for the daemon. It is the only part of the installed service that needs to be root.
func (s System) Follow(ctx context.Context, log *slog.Logger) {
	f := follower{system: s, log: log}
	defer func() { _ = os.Remove(s.Root + publishedLinks) }()
	s.Watch(ctx, func() {}, func() { f.report(f.catchUp()) })
}

type follower struct {
	system System
	log    *slog.Logger

	// written is resolv.conf as we last left it.
	written fs.FileInfo
	// displaced is the kept file as it was before another program's resolv.conf replaced it, or nil.
	displaced *string
	// rival is the last resolv.conf that another program has written, and rounds when it has done so lately.
	rival  string
	rounds []time.Time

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
	if f.givesWay() {
		return errors.Join(noticeErr, publishErr)
	}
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
	case f.givesWay():
		return nil
	default:
		return f.takeAsNetworks(text)
	}
}

func (f *follower) takeAsNetworks(text string) error {
	if text != f.rival || f.displaced == nil {
		f.log.Info("another program wrote " + ResolvConf + "; its resolvers are taken as the network's")
		f.displaced = new(f.system.keptText())
		f.rival = text
		f.rounds = nil
	}
	isOld := func(t time.Time) bool { return time.Since(t) > fight }
	f.rounds = append(slices.DeleteFunc(f.rounds, isOld), time.Now())
	if f.givesWay() {
		f.log.Warn("another program keeps writing " + ResolvConf + `, so it is left to that; see "rootward doctor"`)
		text = *f.displaced // it may pass names on to us, as Tailscale does, and so is no resolver for us to ask
	}
	return files.Replace(f.system.Root+keptResolvConf, []byte(text), 0o644)
}

// givesWay reports whether resolv.conf is that of a program which would take turns with us without end.
func (f *follower) givesWay() bool {
	return len(f.rounds) >= maxRounds && f.system.read(ResolvConf) == f.rival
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
