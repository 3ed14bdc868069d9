package share

import (
	"log/slog"
	"strings"
	"testing"
	"testing/synctest"
	"time"
)

func TestThePoolsFitTheLimitOnOpenFiles(t *testing.T) {
	for _, files := range []int{128, 256, 1024, 4096, 65536, ampleFiles} {
		for _, lookups := range []int{1, 100, DefaultLookups, 1 << 20} {
			s := New(Config{OpenFiles: files, Lookups: lookups})
			total := ownFiles + s.IdleSockets()
			for _, p := range []*Pool{s.Sockets, s.ServerConnections, s.ClientConnections} {
				total += withOverdraft(p.Size())
				if p.Size() < 4 {
					t.Errorf("%d files leave a pool of %d", files, p.Size())
				}
			}
			if total > files || total < files-2 {
				t.Errorf("with %d lookups, %d of %d files may be used", lookups, total, files)
			}
		}
	}
}

func TestSizesFollowFromLookups(t *testing.T) {
	sizes := func(s *Shares) [5]int {
		return [...]int{s.Lookups.Size(), s.Waiting.Size(), s.Sockets.Size(), s.ServerConnections.Size(), s.IdleSockets()}
	}
	s := New(Config{OpenFiles: 80064})
	if got := sizes(s); got != [...]int{4096, 16384, 8192, 256, 10000} {
		t.Errorf("by default: %v", got)
	}
	s.SetLookups(10)
	if got := sizes(s); got != [...]int{10, 40, 512, 256, 10000} {
		t.Errorf("with 10: %v", got)
	}
	if got := sizes(New(Config{OpenFiles: 1024})); got != [...]int{4096, 16384, 426, 106, 120} {
		t.Errorf("with few files: %v", got)
	}
}

func TestClientsMemoryGrowsWithTheirConnections(t *testing.T) {
	s := New(Config{})
	for _, step := range []struct{ connections, mebibytes int }{{10240, 320}, {1024, 32}, {1, 32}} {
		s.SetConnections(step.connections)
		if got := s.ClientBytes.Size() >> 20; got != step.mebibytes {
			t.Errorf("%d connections have %d MiB", step.connections, got)
		}
	}
}

func TestEachEpisodeIsLoggedOnceAndAllIsCounted(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		var log strings.Builder
		s := New(Config{Lookups: 1, Logger: slog.New(slog.NewTextHandler(&log, nil))})
		s.Lookups.Take(claimOf("10.0.0.1/slow.example"), func() {})
		s.Lookups.Take(claimOf("10.0.1.1"), func() {})
		time.Sleep(episodeGap - 1)
		s.NoteShed(Lookups, claimOf("10.0.2.1"))
		s.NoteShed(Sockets, claimOf("~10.0.3.1"))
		s.NoteShed(Background, claimOf("10.0.4.1"))
		time.Sleep(episodeGap)
		s.NoteShed(Lookups, Claim{})
		s.NoteShed(ClientBytes, claimOf("10.0.5.1/"))
		lines := strings.Split(strings.TrimSpace(log.String()), "\n")
		if len(lines) != 3 ||
			!strings.HasSuffix(lines[2], "reason=client_bytes client=10.0.5.1") ||
			!strings.HasSuffix(lines[0], "reason=lookups client=10.0.0.1 zone=slow.example") ||
			!strings.HasSuffix(lines[1], `reason=lookups client="this program"`) {
			t.Errorf("got %q", lines)
		}
		if shed := s.Shed(); shed[Lookups] != 3 || shed[Speculation] != 2 || shed[Sockets] != 0 {
			t.Errorf("got %v", shed)
		}
	})
}

func TestARefusalIsCounted(t *testing.T) {
	r := newRig(t, 0)
	r.take("a")
	if shed := r.shares.Shed(); shed[Lookups] != 1 {
		t.Errorf("got %v", shed)
	}
}

func TestAContextCarriesAClaim(t *testing.T) {
	c := claimOf("?a/x")
	if FromContext(NewContext(t.Context(), c)) != c || FromContext(t.Context()) != (Claim{}) {
		t.Error("the claim was lost, or made up")
	}
}
