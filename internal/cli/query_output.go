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
	fmt.Fprintf(a.Stdout, ";; %s, status: %s, flags: %s\n", m.Question, m.Rcode, flagsText(m.Flags))
	if e := m.EDNS.Options.ExtendedError(); e != nil {
		fmt.Fprintf(a.Stdout, ";; EDE: %d (%s): %q\n", e.Code, dns.ExtendedErrorCodeToString[uint16(e.Code)], e.Text)
	}
	a.printSection("ANSWER", m.Answer)
	a.printSection("AUTHORITY", m.Authority)
	a.printSection("ADDITIONAL", m.Additional)
	fmt.Fprintln(a.Stdout)
}

func (a *App) printSection(title string, section []wire.RRset) {
	if len(section) == 0 {
		return
	}
	fmt.Fprintf(a.Stdout, "\n;; %s\n", title)
	for _, set := range section {
		signatures := set.Signatures()
		for _, rr := range append(set.RRs(), signatures.RRs()...) {
			fmt.Fprintln(a.Stdout, rr)
		}
	}
}

func flagsText(flags wire.Flags) string {
	known := []struct {
		flag wire.Flags
		name string
	}{
		{wire.QR, "qr"}, {wire.AA, "aa"}, {wire.TC, "tc"}, {wire.RD, "rd"},
		{wire.RA, "ra"}, {wire.AD, "ad"}, {wire.CD, "cd"},
	}
	var names []string
	for _, k := range known {
		if flags.Has(k.flag) {
			names = append(names, k.name)
		}
	}
	return strings.Join(names, " ")
}
