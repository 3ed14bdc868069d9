package admin

import (
	"bytes"
	"context"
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
)

// Client calls the API.
type Client struct {
	Addr  netip.AddrPort
	Token string
}

// DashboardURL returns a link that signs in.
func (c Client) DashboardURL() string {
	return "http://" + c.Addr.String() + "/#token=" + url.QueryEscape(c.Token)
}

// Call sends a request with a JSON body, if there is one, and returns the reply's.
func (c Client) Call(ctx context.Context, method, path string, body []byte) (json.RawMessage, error) {
	ctx, cancel := context.WithTimeout(ctx, callTimeout)
	defer cancel()
	req, err := http.NewRequestWithContext(ctx, method, "http://"+c.Addr.String()+path, bytes.NewReader(body))
	if err != nil {
		return nil, err
	}
	req.Header = http.Header{"Authorization": {"Bearer " + c.Token}, "Content-Type": {"application/json"}}
	resp, err := (&http.Transport{DisableKeepAlives: true}).RoundTrip(req) // past any proxy, which would see the token
	if op, ok := errors.AsType[*net.OpError](err); ok && op.Op == "dial" {
		return nil, fmt.Errorf("nothing answers at %s; is \"rootward serve\" running with this admin.listen?", c.Addr)
	}
	if err != nil {
		return nil, err
	}
	defer resp.Body.Close()
	reply, err := io.ReadAll(io.LimitReader(resp.Body, maxReplySize))
	if err != nil || resp.StatusCode/100 == 2 {
		return reply, err
	}
	refusal := &Error{Message: "the API answered " + resp.Status, status: resp.StatusCode}
	_ = json.Unmarshal(reply, refusal) // keeps the message above if this is some other server
	return nil, refusal
}

// IsUnauthorized reports whether err says that the token was wrong.
func IsUnauthorized(err error) bool {
	refusal, ok := errors.AsType[*Error](err)
	return ok && refusal.status == http.StatusUnauthorized
}
