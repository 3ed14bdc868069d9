// Package bubble runs tests on testing/synctest's clock.
package bubble

import (
	"runtime"
	"testing"
	"testing/synctest"
)

// Test is synctest.Test on one processor; do not use it in parallel tests. In Go 1.26 a bubble's
// timers share one context of the race detector, which crashes when two processors fire them at once.
func Test(t *testing.T, f func(*testing.T)) {
	t.Helper()
	defer runtime.GOMAXPROCS(runtime.GOMAXPROCS(1))
	synctest.Test(t, f)
}
