package cli

import (
	"fmt"
	"strings"
	"time"

	"github.com/miekg/dns"

	"github.com/rootward/rootward/transport"
	"github.com/rootward/rootward/wire"
)

func (a *App) printReply(f *queryFlags, reply []byte, from transport.Target, took time.Duration) error {
	m, err := wire.Parse(reply)
	switch {
	case err != nil:
		return fmt.Errorf("the reply from %s is malformed: %w", from, err)
	case f.json:
		_, err = a.Stdout.Write(transport.JSON(reply))
	case f.short:
		for _, set := range m.Answer {
			fmt.Fprintln(a.Stdout, strings.Join(set.Texts(), "\n"))
		}
	default:
		a.printMessage(m)
		fmt.Fprintf(a.Stdout, ";; %d bytes from %s in %s\n", len(reply), from, took.Round(100*time.Microsecond))
	}
	return err
}

func (a *App) printMessage(m *wire.Message) {
	var flags []string
	for i, flag := range []wire.Flags{wire.QR, wire.AA, wire.TC, wire.RD, wire.RA, wire.AD, wire.CD} {
		if m.Flags.Has(flag) {
			flags = append(flags, []string{"qr", "aa", "tc", "rd", "ra", "ad", "cd"}[i])
		}
	}
	fmt.Fprintf(a.Stdout, ";; %s, status: %s, flags: %s\n", m.Question, m.Rcode, strings.Join(flags, " "))
	if e := m.EDNS.Options.ExtendedError(); e != nil {
		fmt.Fprintf(a.Stdout, ";; EDE: %d (%s): %q\n", e.Code, dns.ExtendedErrorCodeToString[uint16(e.Code)], e.Text)
	}
	for i, section := range [][]wire.RRset{m.Answer, m.Authority, m.Additional} {
		if len(section) > 0 {
			fmt.Fprintf(a.Stdout, "\n;; %s\n", []string{"ANSWER", "AUTHORITY", "ADDITIONAL"}[i])
		}
		for _, set := range section {
			for _, rr := range append(set.RRs(), new(set.Signatures()).RRs()...) {
				fmt.Fprintln(a.Stdout, rr)
			}
		}
	}
	fmt.Fprintln(a.Stdout)
}
