package cli

import (
	"context"
	"errors"
	"fmt"
	"math/rand/v2"
	"net"
	"net/netip"
	"strings"
	"time"

	"github.com/spf13/cobra"

	"github.com/rootward/rootward/internal/policy/local"
	"github.com/rootward/rootward/internal/policy/names"
	"github.com/rootward/rootward/internal/server/certs"
	"github.com/rootward/rootward/internal/server/listeners"
	"github.com/rootward/rootward/transport"
	"github.com/rootward/rootward/wire"
)

type queryFlags struct {
	// What to ask.
	reverse           string
	dnssec, cd, norec bool
	timeout           time.Duration

	// Whom to trust.
	caFile, pin string
	insecure    bool

	// How to print the reply.
	json, short bool
}

func (a *App) queryCommand() *cobra.Command {
	var f queryFlags
	cmd := &cobra.Command{
		Use:   "query [@SERVER] NAME [TYPE]",
		Short: "Ask a server one question, over any transport",
		Args:  cobra.MaximumNArgs(3),
		Long: "Ask a server one question. " +
			"SERVER is an address, or a URL that starts with tcp://, tls://, https://, h3:// or quic://.\n" +
			"It defaults to the address that the configuration listens on.",
		Example: "  rootward query example.com MX\n  rootward query @quic://192.0.2.1#dns.example -x 192.0.2.7 --json",
		RunE:    func(cmd *cobra.Command, args []string) error { return a.query(cmd.Context(), &f, args) },
	}
	flags := cmd.Flags()
	flags.StringVarP(&f.reverse, "reverse", "x", "", "ask for the name of an `address`")
	flags.BoolVar(&f.json, "json", false, "print the reply as application/dns-json")
	flags.BoolVar(&f.short, "short", false, "print only the answer's data")
	flags.BoolVar(&f.dnssec, "dnssec", false, "ask for signatures (DO)")
	flags.BoolVar(&f.cd, "cd", false, "ask for no validation (CD)")
	flags.BoolVar(&f.norec, "norec", false, "ask for no recursion")
	flags.StringVar(&f.caFile, "ca-file", "", "trust the authorities in this PEM `file`")
	flags.StringVar(&f.pin, "pin", "", "trust the key with this `pin`")
	flags.BoolVar(&f.insecure, "insecure", false, "accept any certificate")
	flags.DurationVar(&f.timeout, "timeout", 5*time.Second, "how long to wait")
	return cmd
}

// parseQuestion reads NAME [TYPE], or TYPE NAME as dig allows.
func parseQuestion(args []string) (q wire.Question, err error) {
	if len(args) == 0 || len(args) > 2 {
		return q, errors.New("give a name, and a type if it is not A")
	}
	name := args[0]
	q.Type = wire.TypeA
	if len(args) == 2 {
		name, q.Type, err = splitNameAndType(args[0], args[1])
		if err != nil {
			return q, err
		}
	}
	q.Name, err = names.ParsePasted(name)
	return q, err
}

// splitNameAndType takes the second argument as the type if it can be, and otherwise the first.
func splitNameAndType(first, second string) (string, wire.Type, error) {
	t, err := wire.ParseType(second)
	if err == nil {
		return first, t, nil
	}
	t, swappedErr := wire.ParseType(first)
	if swappedErr == nil {
		return second, t, nil
	}
	return "", t, err
}

func (f *queryFlags) message(args []string) (*wire.Message, error) {
	m := &wire.Message{
		ID:    uint16(rand.Uint32()),
		Flags: wire.RD | wire.AD,
		EDNS:  wire.EDNS{Present: true, Size: wire.UDPSize, DO: f.dnssec},
	}
	if f.cd {
		m.Flags |= wire.CD
	}
	if f.norec {
		m.Flags &^= wire.RD
	}
	if f.reverse == "" {
		var err error
		m.Question, err = parseQuestion(args)
		return m, err
	}
	addr, err := netip.ParseAddr(f.reverse)
	if err != nil || len(args) > 0 {
		given := strings.Join(append([]string{f.reverse}, args...), " ")
		return nil, fmt.Errorf("-x takes an address in place of a name, not %.60q", given)
	}
	m.Question = wire.Question{Name: local.ReverseName(addr), Type: wire.TypePTR}
	return m, nil
}

func (a *App) query(ctx context.Context, f *queryFlags, args []string) error {
	server, rest := "", []string{}
	for _, arg := range args {
		if text, ok := strings.CutPrefix(arg, "@"); ok {
			server = text
		} else {
			rest = append(rest, arg)
		}
	}
	m, err := f.message(rest)
	if err != nil {
		return err
	}
	ctx, cancel := context.WithTimeout(ctx, f.timeout)
	defer cancel()
	targets, err := a.targets(ctx, server)
	if err != nil {
		return err
	}
	trust := transport.Trust{Pin: f.pin, Anyone: f.insecure}
	trust.Roots, err = certs.ReadPool(f.caFile)
	if err != nil {
		return err
	}
	var failures error
	for _, to := range targets {
		to.Trust = trust
		began := time.Now()
		reply, err := exchange(ctx, &to, m.Append(nil))
		if err == nil {
			return a.printReply(f, reply, to, time.Since(began))
		}
		failures = errors.Join(failures, fmt.Errorf("no reply from %s: %w", to, err))
	}
	return failures
}

// targets returns the addresses to try in turn.
func (a *App) targets(ctx context.Context, server string) (all []transport.Target, err error) {
	if server == "" {
		return a.ownTargets()
	}
	to, host, err := transport.ParseTarget(names.InURL(server))
	if err != nil || host == "" {
		return []transport.Target{to}, err
	}
	addrs, err := net.DefaultResolver.LookupNetIP(ctx, "ip", host)
	for _, addr := range addrs {
		all = append(all, to.WithAddr(addr))
	}
	return all, err
}

// ownTargets returns the addresses that the configuration listens on.
func (a *App) ownTargets() ([]transport.Target, error) {
	var all []transport.Target
	opts, _ := a.workingOptions() // Load tells what is wrong, unless the service has a configuration to fall back on
	cfg, err := opts.Sources.Load()
	if err != nil {
		return nil, err
	}
	for _, addr := range listeners.OwnAddresses(cfg) {
		all = append(all, transport.Target{Addr: addr})
	}
	if all == nil {
		return nil, errors.New("listen.dns is empty, so name a server with @")
	}
	return all, nil
}

// exchange goes on to TCP after a truncated reply, and says so in to.
func exchange(ctx context.Context, to *transport.Target, query []byte) ([]byte, error) {
	var client transport.Client
	defer client.CloseConnections()
	reply, err := client.Exchange(ctx, *to, query)
	if err == nil && to.Protocol == wire.UDP && isTruncated(reply) {
		to.Protocol = wire.TCP
		return client.Exchange(ctx, *to, query)
	}
	return reply, err
}

// isTruncated reads the TC flag from the header, as a truncated reply may not parse.
func isTruncated(reply []byte) bool {
	const flagsOffset = 2
	return reply[flagsOffset]&byte(wire.TC>>8) != 0
}
