package devices

import (
	"context"
	"net/netip"
	"sync/atomic"
	"testing"
	"testing/synctest"
	"time"

	"github.com/rootward/rootward/wire"
)

func addresses(n int) (all []netip.Addr) {
	for addr := netip.MustParseAddr("10.0.0.1"); len(all) < n; addr = addr.Next() {
		all = append(all, addr)
	}
	return all
}

func TestANameIsKeptThenCheckedAndOutlastsAnOutage(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		asked, name, failure := 0, wire.MustName("phone.lan"), error(nil)
		lookup := func(context.Context, netip.Addr) (wire.Name, error) {
			asked++
			return name, failure
		}
		n, phone := NewNetworkNames(t.Context(), lookup, time.Now), addresses(1)
		expect := func(after time.Duration, wantName string, wantAsked int) {
			t.Helper()
			time.Sleep(after)
			n.Find(t.Context(), phone)
			n.Wait()
			if got := n.Find(t.Context(), phone)[phone[0]]; got.String() != wantName || asked != wantAsked {
				t.Errorf("got %q after %d lookups, want %q after %d", got, asked, wantName, wantAsked)
			}
		}
		expect(0, "phone.lan.", 1)
		expect(keepAnswer, "phone.lan.", 1)
		name, failure = "", errNoAnswer
		expect(time.Second, "phone.lan.", 2)
		failure = nil
		expect(keepFailure+time.Second, "", 3)
	})
}

func TestASilentNetworkCostsBoundedTimeAndWork(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		var asked atomic.Int32
		life, end := context.WithCancel(t.Context())
		n := NewNetworkNames(life, func(ctx context.Context, _ netip.Addr) (wire.Name, error) {
			asked.Add(1)
			<-ctx.Done()
			return "", ctx.Err()
		}, time.Now)
		began := time.Now()
		for range 3 {
			n.Find(t.Context(), addresses(Max))
		}
		if waited := time.Since(began); waited != 3*findWait || asked.Load() != concurrentLookups {
			t.Errorf("waited %v, with %d lookups", waited, asked.Load())
		}
		end()
		n.Wait()
	})
}

func TestWhatIsRememberedIsBounded(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		lookup := func(context.Context, netip.Addr) (wire.Name, error) { return wire.MustName("x"), nil }
		n, all := NewNetworkNames(t.Context(), lookup, time.Now), addresses(Max+10)
		if found := n.Find(t.Context(), all); len(found) != Max {
			t.Errorf("%d names are kept", len(found))
		}
		time.Sleep(keepAnswer + time.Second)
		if found := n.Find(t.Context(), all[Max:]); len(found) != 10 {
			t.Errorf("%d of 10 new addresses took the place of old ones", len(found))
		}
	})
}
