// Package nat64 reaches IPv4 servers from a network that has only IPv6.
//
// Such a network has a translator, which takes packets for an IPv6 prefix and passes each on to the IPv4
// address that is embedded in its destination. The resolver goes on thinking in IPv4 addresses: an
// Exchanger changes them at the last moment, so nothing that is cached depends on the prefix.
package nat64

import (
	"cmp"
	"context"
	"net/netip"
	"time"

	"github.com/rootward/rootward/transport"
)

// Exchanger is a transport.Exchanger that sends queries for IPv4 servers through the translator.
type Exchanger struct {
	Next transport.Exchanger
	// Prefix, if it is set, is used for every public address, and for a private one to which there is no route.
	Prefix netip.Prefix
	// Finder must be set if Prefix is not. It is asked only about an address to which there is no route.
	Finder *Finder
}

// Exchange implements transport.Exchanger.
func (e *Exchanger) Exchange(ctx context.Context, to transport.Target, query []byte) ([]byte, error) {
	to = e.firstChoice(to)
	reply, err := e.Next.Exchange(ctx, to, query)
	if needsTranslator(to, err) {
		return e.exchangeTranslated(ctx, to, query, err)
	}
	return reply, err
}

// CanTry reports whether Try may be called.
func (e *Exchanger) CanTry() bool {
	_, ok := e.Next.(*transport.Client)
	return ok
}

// Try is like that of transport.Client, and as cheap while there is a route.
func (e *Exchanger) Try(server transport.Target, query []byte, until time.Time) ([]byte, transport.Rest, error) {
	client, _ := e.Next.(*transport.Client)
	to := e.firstChoice(server)
	reply, rest, err := client.Try(to, query, until)
	switch {
	case rest != nil:
		return nil, e.orTranslated(rest, to, query), nil
	case needsTranslator(to, err):
		return nil, e.orTranslated(failed(err), to, query), nil
	}
	return reply, nil, err
}

func failed(err error) transport.Rest {
	return func(context.Context) ([]byte, error) { return nil, err }
}

func (e *Exchanger) orTranslated(rest transport.Rest, to transport.Target, query []byte) transport.Rest {
	return func(ctx context.Context) ([]byte, error) {
		reply, err := rest(ctx)
		if needsTranslator(to, err) {
			return e.exchangeTranslated(ctx, to, query, err)
		}
		return reply, err
	}
}

func (e *Exchanger) firstChoice(to transport.Target) transport.Target {
	if addr := to.Addr.Addr(); e.Prefix.IsValid() && addr.Is4() && isPublic(addr) {
		return translate(to, e.Prefix)
	}
	return to
}

func needsTranslator(to transport.Target, err error) bool {
	addr := to.Addr.Addr()
	return err != nil && addr.Is4() && addr.IsGlobalUnicast() && transport.IsNoRoute(err)
}

// exchangeTranslated returns noRoute if there is no prefix that may be used.
func (e *Exchanger) exchangeTranslated(
	ctx context.Context, to transport.Target, query []byte, noRoute error,
) ([]byte, error) {
	prefix := e.Prefix
	if !prefix.IsValid() {
		prefix = e.Finder.Prefix(ctx)
	}
	if !prefix.IsValid() || !Translatable(prefix, to.Addr.Addr()) {
		return nil, noRoute
	}
	return e.Next.Exchange(ctx, translate(to, prefix), query)
}

// translate leaves the server's certificate to be checked against its own address.
func translate(to transport.Target, prefix netip.Prefix) transport.Target {
	addr := to.Addr.Addr()
	if to.Protocol.Encrypted() {
		to.Name = cmp.Or(to.Name, addr.String())
	}
	return to.WithAddr(Embed(prefix, addr))
}
