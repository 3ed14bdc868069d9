// Package interop holds the tests that drive the built binary with other
// people's programs. They need the packages that .ci/run installs: see "make interop".
package interop
