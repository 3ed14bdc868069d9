package admin

import (
	"bytes"
	"context"
	"crypto/tls"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"net"
	"net/http"
	"net/netip"
	"net/url"
	"time"
)

const (
	callTimeout  = 2 * time.Minute
	maxReplySize = 256 << 20

	tlsAdvice = "admin.tls must be as it was when the daemon started"
)

// Client calls the API.
type Client struct {
	Addr  netip.AddrPort
	Token string
	// TLS is nil for plain HTTP.
	TLS *tls.Config
}

func (c Client) origin() string {
	if c.TLS != nil {
		return "https://" + c.Addr.String()
	}
	return "http://" + c.Addr.String()
}

// DashboardURL returns a link that signs in.
func (c Client) DashboardURL() string {
	return c.origin() + "/#token=" + url.QueryEscape(c.Token)
}

// Call sends a request with a JSON body, if there is one, and returns the reply's.
func (c Client) Call(ctx context.Context, method, path string, body []byte) (json.RawMessage, error) {
	ctx, cancel := context.WithTimeout(ctx, callTimeout)
	defer cancel()
	req, err := http.NewRequestWithContext(ctx, method, c.origin()+path, bytes.NewReader(body))
	if err != nil {
		return nil, err
	}
	req.Header = http.Header{"Authorization": {"Bearer " + c.Token}, "Content-Type": {"application/json"}}
	direct := http.Transport{DisableKeepAlives: true, TLSClientConfig: c.TLS} // a proxy would see the token
	resp, err := direct.RoundTrip(req)
	if err != nil {
		return nil, c.explain(err)
	}
	defer resp.Body.Close()
	reply, err := io.ReadAll(io.LimitReader(resp.Body, maxReplySize))
	if err != nil || resp.StatusCode/100 == 2 {
		return reply, err
	}
	if bytes.HasPrefix(reply, []byte("Client sent an HTTP request to an HTTPS server")) { // as net/http words it
		return nil, fmt.Errorf("the API at %s uses TLS; %s", c.Addr, tlsAdvice)
	}
	refusal := &Error{Message: "the API answered " + resp.Status, status: resp.StatusCode}
	_ = json.Unmarshal(reply, refusal) // keeps the message above if this is some other server
	return nil, refusal
}

func (c Client) explain(err error) error {
	if op, ok := errors.AsType[*net.OpError](err); ok && op.Op == "dial" {
		return fmt.Errorf("nothing answers at %s; is \"rootward serve\" running with this admin.listen?", c.Addr)
	}
	if _, plain := errors.AsType[tls.RecordHeaderError](err); plain {
		return fmt.Errorf("the API at %s does not use TLS; %s", c.Addr, tlsAdvice)
	}
	if _, unknown := errors.AsType[*tls.CertificateVerificationError](err); unknown {
		return fmt.Errorf("%s: %w; use the daemon's --config, or sudo if it runs as a service", c.Addr, err)
	}
	return err
}

// IsUnauthorized reports whether err says that the token was wrong.
func IsUnauthorized(err error) bool {
	refusal, ok := errors.AsType[*Error](err)
	return ok && refusal.status == http.StatusUnauthorized
}
