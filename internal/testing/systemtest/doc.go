// Package systemtest boots Debian under systemd-nspawn, behind a router on a simulated
// Internet, and installs Rootward there as a person would. Run it with "make system-test", as root.
package systemtest
