package cli

import (
	"context"
	"crypto/tls"
	"encoding/json"
	"errors"
	"net/url"
	"strings"

	"github.com/spf13/cobra"

	"github.com/rootward/rootward/internal/admin"
	"github.com/rootward/rootward/internal/config"
	"github.com/rootward/rootward/internal/daemon"
	"github.com/rootward/rootward/internal/host/service"
	"github.com/rootward/rootward/internal/server/certs"
	"github.com/rootward/rootward/internal/state/edits"
)

var errNoToken = errors.New("no admin token that works was found; " +
	"use the daemon's --config, set ROOTWARD_ADMIN_TOKEN, or use sudo if it runs as a service")

// clients returns a client for each token that can be found:
// the configured one, this user's, and the installed service's.
func (a *App) clients() (all []admin.Client, err error) {
	opts, _ := a.workingOptions()
	cfg, err := opts.Sources.Load()
	if err != nil {
		return nil, err
	}
	addr := daemon.AdminAddress(cfg)
	if !addr.IsValid() {
		return nil, errors.New("admin.listen is empty, so the API is off")
	}
	stateDirs := []string{string(cfg.StateDir), a.Daemon.System.Root + service.StateDir()}
	secure := adminTLS(cfg, stateDirs)
	if cfg.Admin.Token != "" {
		return []admin.Client{{Addr: addr, Token: cfg.Admin.Token, TLS: secure}}, nil
	}
	for _, dir := range stateDirs {
		if token, _ := admin.ReadToken(dir); token != "" {
			all = append(all, admin.Client{Addr: addr, Token: token, TLS: secure})
		}
	}
	return append(all, admin.Client{Addr: addr, TLS: secure}), nil // the last still tells whether anything is running
}

// adminTLS trusts the certificate that the daemon has, so that it need not name the address that we connect to.
func adminTLS(cfg *config.Config, stateDirs []string) *tls.Config {
	if !cfg.Admin.TLS {
		return nil
	}
	var name string // if empty, the address
	if len(cfg.Admin.Hosts) > 0 {
		name = strings.TrimSuffix(cfg.Admin.Hosts[0].String(), ".")
	}
	if cfg.TLS.Cert != "" {
		return certs.Recognise([]string{string(cfg.TLS.Cert)}, name)
	}
	var selfSigned []string
	for _, dir := range stateDirs {
		selfSigned = append(selfSigned, certs.SelfSignedPath(dir))
	}
	return certs.Recognise(selfSigned, name)
}

// call calls the API, and returns the client whose token was accepted.
func (a *App) call(ctx context.Context, r request) (json.RawMessage, admin.Client, error) {
	clients, err := a.clients()
	if err != nil {
		return nil, admin.Client{}, err
	}
	for _, client := range clients {
		reply, err := client.Call(ctx, r.method, r.path, r.body)
		if !admin.IsUnauthorized(err) {
			return reply, client, err
		}
	}
	return nil, admin.Client{}, errNoToken
}

// request is one call to the API.
type request struct {
	method, path string
	body         []byte
}

// fixed makes the same request whatever the arguments.
func fixed(method, path string) func([]string) request {
	return func([]string) request { return request{method: method, path: path} }
}

// apiCommand completes cmd as one that makes a request and prints the reply, or with --json passes it on.
func apiCommand[T any](a *App, cmd *cobra.Command, build func(args []string) request, show func(T)) *cobra.Command {
	asJSON := cmd.Flags().Bool("json", false, "print the API's reply")
	cmd.ValidArgsFunction = cobra.NoFileCompletions
	if cmd.Args == nil {
		cmd.Args = cobra.NoArgs
	}
	cmd.RunE = func(cmd *cobra.Command, args []string) error {
		raw, _, err := a.call(cmd.Context(), build(args))
		if err != nil {
			return err
		}
		if *asJSON {
			_, err = a.Stdout.Write(raw)
			return err
		}
		var reply T
		if err := json.Unmarshal(raw, &reply); err != nil {
			return err
		}
		show(reply)
		return nil
	}
	return cmd
}

// onFirstArg makes a request for the resource that the first argument names.
func onFirstArg(method, collection string) func([]string) request {
	return func(args []string) request {
		segment := strings.ReplaceAll(url.PathEscape(args[0]), ".", "%2E") // or "." and ".." would be steps in the path
		return request{method: method, path: collection + "/" + segment}
	}
}

// requestBody is what commands send.
type requestBody interface {
	admin.For | admin.NewRule | admin.ListSwitch | admin.DeviceName | edits.AddedList | edits.Record
}

func withBody[T requestBody](r request, body T) request {
	r.body, _ = json.Marshal(body) // these types always can be
	return r
}

// argOr returns the argument at index i, or fallback if it was left out.
func argOr(args []string, i int, fallback string) string {
	if i < len(args) {
		return args[i]
	}
	return fallback
}
