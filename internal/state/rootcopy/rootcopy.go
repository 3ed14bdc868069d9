// Package rootcopy keeps a verified copy of the root zone, so that the root servers need not be asked (RFC 8806).
package rootcopy

import (
	"context"
	"encoding/binary"
	"errors"
	"fmt"
	"log/slog"
	"net"
	"net/netip"
	"sync/atomic"
	"time"

	"github.com/rootward/rootward/dnssec"
	"github.com/rootward/rootward/internal/policy/zone"
	"github.com/rootward/rootward/wire"
)

const (
	minRefresh = time.Minute
	retryAfter = 5 * time.Minute
)

// Copy is the local root zone. Set its fields before Run.
type Copy struct {
	// File holds the zone. If it is empty, the zone is transferred from Servers.
	File    string
	Servers []netip.AddrPort
	// Dial connects to one of Servers.
	Dial    func(context.Context, netip.AddrPort) (net.Conn, error)
	Anchors func() dnssec.Anchors
	Now     func() time.Time
	Log     *slog.Logger

	current atomic.Pointer[version]
}

type version struct {
	zone            *zone.Zone
	serial          uint32
	refresh, expire time.Duration
	signedUntil     time.Time
	confirmed       time.Time // when it was last known to be the latest
}

// Answer is the resolver's Config.LocalRoot. It returns nil when there is no copy, or it is too old.
func (c *Copy) Answer(q wire.Question) *wire.Message {
	v, now := c.current.Load(), c.Now().Round(0)
	if v == nil || now.After(v.signedUntil) || now.Sub(v.confirmed) > v.expire || q.Type == wire.TypeRRSIG {
		return nil
	}
	return v.zone.Lookup(q)
}

// Run keeps the copy fresh until ctx ends.
func (c *Copy) Run(ctx context.Context) {
	failing := false
	for {
		err := c.Refresh(ctx)
		wait := retryAfter
		if err == nil {
			wait = max(c.current.Load().refresh, minRefresh)
		} else if !failing && ctx.Err() == nil {
			const consequence = "the root servers stand in while there is no current copy"
			c.Log.Warn("cannot refresh the local root zone; "+consequence, "error", err)
		}
		failing = err != nil
		select {
		case <-ctx.Done():
			return
		case <-time.After(wait):
		}
	}
}

// Refresh reads or transfers the zone once. A copy that fails a check is never used.
func (c *Copy) Refresh(ctx context.Context) error {
	if c.File != "" {
		records, err := ReadFile(c.File)
		if err != nil {
			return err
		}
		return c.install(records)
	}
	err := errors.New("there is no server to transfer it from")
	for _, server := range c.Servers {
		err = c.refreshFrom(ctx, server)
		if err == nil {
			return nil
		}
		err = fmt.Errorf("%s: %w", server, err)
	}
	return err
}

func (c *Copy) refreshFrom(ctx context.Context, server netip.AddrPort) error {
	old := c.current.Load()
	records, err := c.transfer(ctx, server, old)
	switch {
	case err != nil:
		return err
	case records != nil:
		return c.install(records)
	}
	same := *old
	same.confirmed = c.Now().Round(0)
	c.current.Store(&same)
	return nil
}

func (c *Copy) install(records []wire.RRset) error {
	v, err := verify(records, c.Anchors()[wire.Root], c.Now().Round(0))
	if err != nil {
		return err
	}
	old := c.current.Load()
	if old != nil && int32(v.serial-old.serial) < 0 {
		return fmt.Errorf("serial %d is older than %d", v.serial, old.serial)
	}
	c.current.Store(v)
	if old == nil {
		c.Log.Info("the local root zone is in use", "serial", v.serial, "records", len(records))
	}
	return nil
}

// verify follows RFC 8976 §4: the keys from the anchor, the SOA and ZONEMD from the keys,
// and all the rest from the digest. Only the apex is indexed before that, since forged names
// could make the index far larger than the records.
func verify(records []wire.RRset, anchor wire.Records, now time.Time) (*version, error) {
	z := zone.New(wire.Root)
	if err := index(z, records, func(name wire.Name) bool { return name == wire.Root }); err != nil {
		return nil, err
	}
	keys := z.Get(wire.Root, wire.TypeDNSKEY)
	soa := z.Get(wire.Root, wire.TypeSOA)
	digest := z.Get(wire.Root, wire.TypeZONEMD)
	if keys == nil || soa == nil || digest == nil {
		return nil, errors.New("the zone lacks its DNSKEY, SOA or ZONEMD records")
	}
	verifier := dnssec.Verifier{Now: now, Budget: new(dnssec.Budget)}
	sig, fault := verifier.VerifyKeys(keys, anchor)
	if fault != nil {
		return nil, fault
	}
	remaining := sig.Remaining
	for _, set := range []*wire.RRset{soa, digest} {
		sig, fault = verifier.Verify(set, keys)
		if fault != nil {
			return nil, fault
		}
		remaining = min(remaining, sig.Remaining)
	}
	v := &version{
		zone:        z,
		serial:      soaNumber(soa, soaSerial),
		refresh:     seconds(soaNumber(soa, soaRefresh)),
		expire:      seconds(soaNumber(soa, soaExpire)),
		signedUntil: now.Add(time.Duration(remaining) * time.Second),
		confirmed:   now,
	}
	if err := dnssec.CheckZoneDigest(digest, v.serial, records); err != nil {
		return nil, err
	}
	return v, index(z, records, func(name wire.Name) bool { return name != wire.Root })
}

// Where an SOA record's numbers begin, in bytes from the end of its data.
const (
	soaSerial  = 20
	soaRefresh = 16
	soaExpire  = 8
)

func soaNumber(soa *wire.RRset, fromEnd int) uint32 {
	data := soa.Data.First()
	return binary.BigEndian.Uint32(data[len(data)-fromEnd:])
}

func seconds(n uint32) time.Duration { return time.Duration(n) * time.Second }

func index(z *zone.Zone, records []wire.RRset, wanted func(wire.Name) bool) error {
	for _, record := range records {
		if !wanted(record.Name) {
			continue
		}
		if err := z.Add(record); err != nil {
			return err
		}
	}
	return nil
}
