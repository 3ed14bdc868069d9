package upstream

import (
	"time"

	"github.com/rootward/rootward/transport"
)

// trier waits for a reply on the caller's goroutine, as transport.Client does.
type trier interface {
	Try(to transport.Target, query []byte, until time.Time) ([]byte, transport.Rest, error)
}

// wrappedTrier must say that it can try: a type that embeds a Client to
// replace its Exchange inherits a Try that would bypass the replacement.
type wrappedTrier interface {
	trier
	CanTry() bool
}

// trierOf returns nil if via can only exchange.
func trierOf(via transport.Exchanger) trier {
	switch via := via.(type) {
	case *transport.Client:
		return via
	case wrappedTrier:
		if via.CanTry() {
			return via
		}
	}
	return nil
}
