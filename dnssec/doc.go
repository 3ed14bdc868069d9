// Package dnssec checks signatures, denial proofs and trust anchors. Everything
// in it is a function of data and a time; it does no I/O.
package dnssec
