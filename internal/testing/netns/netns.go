// Package netns gives a test a network of its own, so that nothing it starts can reach another machine.
package netns

import (
	"os"
	"os/exec"
	"testing"
)

const insideVariable = "TEST_IN_NAMESPACE"

// Isolated reports whether the test is in network and mount namespaces of its own.
// If not, it runs the test again in such, and the caller has only to return.
func Isolated(t *testing.T) bool {
	if os.Getenv(insideVariable) != "" {
		return true
	}
	args := []string{"--net", "--mount", os.Args[0], "-test.run=^" + t.Name() + "$"}
	if os.Geteuid() != 0 {
		args = append([]string{"--map-root-user"}, args...)
	}
	cmd := exec.Command("unshare", args...)
	cmd.Env = append(os.Environ(), insideVariable+"=1")
	if out, err := cmd.CombinedOutput(); err != nil {
		t.Errorf("%v\n%s", err, out)
	}
	return false
}
