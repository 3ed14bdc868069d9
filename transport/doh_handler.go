package transport

import (
	"encoding/base64"
	"io"
	"mime"
	"net"
	"net/http"
	"net/netip"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/rootward/rootward/transport/internal/h2"
	"github.com/rootward/rootward/wire"
)

const (
	typeMessage = "application/dns-message"
	typeJSON    = "application/dns-json"

	// fieldCost is what an entry of an http.Header takes besides its text.
	fieldCost = 96
)

// replyFormat is how the body of a response holds the reply.
type replyFormat uint8

const (
	formatMessage replyFormat = iota
	formatJSON
)

// dohHandler turns HTTP requests into queries, and replies into responses.
type dohHandler struct {
	listener    *Listener
	altSvc      string
	proxiesOnly bool
}

// refusal is an HTTP error.
type refusal struct {
	status int
	reason string
}

// serveWithDeadlines is for HTTP/3, whose server has no timeouts for bodies.
func (h *dohHandler) serveWithDeadlines(w http.ResponseWriter, r *http.Request) {
	control := http.NewResponseController(w)
	_ = control.SetReadDeadline(time.Now().Add(firstQueryTimeout))
	_ = control.SetWriteDeadline(time.Now().Add(firstQueryTimeout + writeTimeout))
	h.ServeHTTP(w, r)
}

// ServeHTTP is for every version but HTTP/2 over TLS.
func (h *dohHandler) ServeHTTP(w http.ResponseWriter, r *http.Request) {
	local, _ := r.Context().Value(http.LocalAddrContextKey).(net.Addr)
	o, _ := r.Context().Value(occupantKey{}).(*occupant)
	o.endHandshake()
	var held gauge
	defer held.set(o, 0)
	held.set(o, sizeOfHeader(r))
	response, later := h.respond(r, addrPortOf(local), o)
	if later != nil {
		delivered := make(chan h2.Response, 1)
		later(func(response h2.Response) { delivered <- response })
		response = <-delivered
		_ = http.NewResponseController(w).SetWriteDeadline(time.Now().Add(writeTimeout)) // a lookup may take longer
	}
	for _, field := range response.Header {
		w.Header().Set(field.Name, field.Value)
	}
	w.Header().Set("Content-Length", strconv.Itoa(len(response.Body)))
	if response.Status == http.StatusForbidden { // or a stranger could pile up HTTP/2 streams in net/http
		w.Header().Set("Connection", "close")
	}
	held.set(o, held.charged+len(response.Body))
	w.WriteHeader(response.Status)
	_, _ = w.Write(response.Body)
}

// sizeOfHeader is about what a request's parsed header holds.
func sizeOfHeader(r *http.Request) int {
	size := len(r.RequestURI)
	for name, values := range r.Header {
		for _, value := range values {
			size += fieldCost + len(name) + len(value)
		}
	}
	return size
}

// respond answers a request that was sent to local, as an h2.Handler does.
func (h *dohHandler) respond(r *http.Request, local netip.AddrPort, o *occupant) (now h2.Response, later h2.Later) {
	client, refused := h.client(r)
	if refused != nil {
		return refused.response(), nil
	}
	query, format, refused := readQuery(r)
	if refused != nil {
		return refused.response(), nil
	}
	version := r.ProtoMajor
	req := &Request{Query: query, Client: client, Local: local, Protocol: wire.DoH, Lane: uint32(client.Port())}
	reply, deferred := h.listener.server.handleOne(req)
	if deferred == nil {
		return h.wrap(reply, format, version), nil
	}
	return now, func(deliver func(h2.Response)) {
		o.owing(deferred)(h.listener.aborted, func(reply []byte) { deliver(h.wrap(reply, format, version)) })
	}
}

// wrap makes the response that carries reply.
func (h *dohHandler) wrap(reply []byte, format replyFormat, httpVersion int) h2.Response {
	if len(reply) == 0 {
		return refusal{http.StatusBadRequest, "that is not a DNS query"}.response()
	}
	maxAge := "max-age=" + strconv.Itoa(int(wire.Freshness(reply))) // RFC 8484 §5.1
	header := make([]h2.Field, 0, 4)
	header = append(header, h2.Field{Name: "cache-control", Value: maxAge})
	if format == formatJSON {
		reply = JSON(reply)
		header = append(header, h2.Field{Name: "content-type", Value: typeJSON}, noSniff())
	} else {
		header = append(header, h2.Field{Name: "content-type", Value: typeMessage})
	}
	overTCP := httpVersion < 3
	if h.altSvc != "" && overTCP {
		header = append(header, h2.Field{Name: "alt-svc", Value: h.altSvc})
	}
	return h2.Response{Status: http.StatusOK, Header: header, Body: reply}
}

func (r refusal) response() h2.Response {
	header := []h2.Field{{Name: "content-type", Value: "text/plain; charset=utf-8"}, noSniff()}
	if r.status == http.StatusMethodNotAllowed {
		header = append(header, h2.Field{Name: "allow", Value: "GET, POST"})
	}
	return h2.Response{Status: r.status, Header: header, Body: []byte(r.reason + "\n")}
}

// noSniff keeps a browser from taking text that a client chose for a page.
func noSniff() h2.Field { return h2.Field{Name: "x-content-type-options", Value: "nosniff"} }

// client believes X-Forwarded-For from the right, for as long as it was written by our proxies.
func (h *dohHandler) client(r *http.Request) (netip.AddrPort, *refusal) {
	peer, _ := netip.ParseAddrPort(r.RemoteAddr)
	peer = unmap(peer)
	proxies := proxySet(h.listener.server.Proxies)
	if !proxies.has(peer) {
		if h.proxiesOnly {
			return peer, &refusal{http.StatusForbidden, "plain HTTP is served only to listed proxies"}
		}
		return peer, nil
	}
	hops := forwardedHops(r.Header)
	for i := len(hops) - 1; i >= 0 && proxies.has(peer); i-- {
		hop, err := parseHop(hops[i], peer.Port())
		if err != nil {
			return peer, &refusal{http.StatusBadRequest, "X-Forwarded-For holds something other than addresses"}
		}
		peer = unmap(hop)
	}
	return peer, nil
}

func forwardedHops(header http.Header) []string {
	list := strings.Join(header.Values("X-Forwarded-For"), ",")
	return strings.FieldsFunc(list, func(c rune) bool { return c == ',' || c == ' ' || c == '\t' })
}

// parseHop reads an address with or without a port.
func parseHop(text string, defaultPort uint16) (netip.AddrPort, error) {
	if addr, err := netip.ParseAddr(text); err == nil {
		return netip.AddrPortFrom(addr, defaultPort), nil
	}
	return netip.ParseAddrPort(text)
}

func readQuery(r *http.Request) (query []byte, format replyFormat, refused *refusal) {
	switch {
	case r.URL.Path != DoHPath:
		return nil, formatMessage, &refusal{http.StatusNotFound, "queries go to " + DoHPath}
	case r.Method == http.MethodPost:
		query, refused = readPost(r)
	case r.Method != http.MethodGet:
		return nil, formatMessage, &refusal{http.StatusMethodNotAllowed, "use GET or POST"}
	case isPlainDNSParameter(r.URL.RawQuery):
		query, refused = readGet(strings.TrimPrefix(r.URL.RawQuery, "dns="))
	default:
		values := r.URL.Query()
		if values.Has("name") && !values.Has("dns") {
			query, refused = queryFromForm(values)
			return query, formatJSON, refused
		}
		query, refused = readGet(values.Get("dns"))
	}
	if refused == nil && !acceptsMessages(r.Header.Values("Accept")) {
		refused = &refusal{http.StatusNotAcceptable, "the reply would be " + typeMessage}
	}
	return query, formatMessage, refused
}

// isPlainDNSParameter is true of what nearly every client sends, which needs no parsing.
func isPlainDNSParameter(rawQuery string) bool {
	return strings.HasPrefix(rawQuery, "dns=") && !strings.ContainsAny(rawQuery, "&;%+")
}

func acceptsMessages(accept []string) bool {
	return len(accept) == 0 || slices.ContainsFunc(accept, includesMessages)
}

// includesMessages reports whether one Accept header allows a DNS message.
func includesMessages(types string) bool {
	if types == "" || strings.Contains(strings.ToLower(types), typeMessage) {
		return true
	}
	return strings.Contains(types, "*/*") || strings.Contains(types, "application/*")
}

func readGet(encoded string) ([]byte, *refusal) {
	query, err := base64.RawURLEncoding.DecodeString(strings.TrimRight(encoded, "="))
	switch {
	case err != nil || encoded == "":
		return nil, &refusal{http.StatusBadRequest, "give the query in base64url as ?dns=, or a ?name= for JSON"}
	case len(query) > MaxQueryLen:
		return nil, &refusal{http.StatusRequestURITooLong, "the query is too long"}
	}
	return query, nil
}

func readPost(r *http.Request) ([]byte, *refusal) {
	if contentType := r.Header.Get("Content-Type"); contentType != typeMessage {
		if media, _, _ := mime.ParseMediaType(contentType); media != typeMessage {
			return nil, &refusal{http.StatusUnsupportedMediaType, "the body must be " + typeMessage}
		}
	}
	query, err := io.ReadAll(io.LimitReader(r.Body, MaxQueryLen+1))
	switch {
	case len(query) > MaxQueryLen:
		return nil, &refusal{http.StatusRequestEntityTooLarge, "the query is too long"}
	case err != nil:
		return nil, &refusal{http.StatusBadRequest, "the body was cut short"}
	}
	return query, nil
}
