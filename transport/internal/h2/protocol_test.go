package h2

import (
	"context"
	"io"
	"net/http"
	"strconv"
	"strings"
	"sync"
	"testing"

	"golang.org/x/net/http2"
)

func TestManyRequestsFromGosClient(t *testing.T) {
	s := newSite()
	close(s.release)
	s.MaxStreams = 100
	web := &http.Transport{Protocols: new(http.Protocols), HTTP2: &http.HTTP2Config{MaxReceiveBufferPerStream: 1000}}
	web.Protocols.SetUnencryptedHTTP2(true)
	defer web.CloseIdleConnections()
	url := "http://" + s.listen(t.Context(), t)
	var clients sync.WaitGroup
	for n := range 20 {
		clients.Go(func() {
			for i := range 100 { // the bodies add up to more than the connection's first window
				body, extra := strings.Repeat("b", i), n*i*5
				resp := must((&http.Client{Transport: web}).Post(url+[]string{"/?", "/slow?"}[i%2]+strconv.Itoa(extra), "text/plain", strings.NewReader(body)))
				got := string(must(io.ReadAll(resp.Body)))
				resp.Body.Close()
				if got != body+strings.Repeat("x", extra) || resp.ContentLength != int64(len(got)) || resp.Header.Get("Date") == "" {
					t.Errorf("got %d bytes for %d and %d, with %v", len(got), i, extra, resp.Header)
				}
			}
		})
	}
	clients.Wait()
}

type script struct {
	send func(*client)
	want string
}

func oddRequests() map[string]script {
	const malformed = "1:PROTOCOL_ERROR"
	request := func(fields string) func(*client) { return func(c *client) { c.headers(1, true, fields) } }
	return map[string]script{
		"HEAD":                {request(":method=HEAD :scheme=https :path=/?5"), "1:200."},
		"no method":           {request(":scheme=https :path=/"), malformed},
		"no scheme":           {request(":method=GET :path=/"), malformed},
		"no path":             {request(":method=GET :scheme=https :path="), malformed},
		"a hop's header":      {request(":method=GET :scheme=https :path=/ connection=close"), malformed},
		"a long cookie":       {request(":method=GET :scheme=https :path=/ cookie=" + strings.Repeat("a", 9000)), "1:431."},
		"Expect":              {func(c *client) { c.post(1, "expect=100-continue"); c.data(1, true, 2) }, "1:100 1:200 1:+2."},
		"TE":                  {request(":method=GET :scheme=https :path=/ te=gzip"), malformed},
		"long headers":        {request(":method=GET :scheme=https :path=/ a=" + strings.Repeat("a", 900)), "1:431."},
		"capitals, then data": {func(c *client) { c.post(1, "A=b"); c.data(1, true, 1) }, malformed},
		"a wrong length":      {func(c *client) { c.post(1, "content-length=3"); c.data(1, true, 2) }, malformed},
		"a body in parts": {func(c *client) {
			c.post(1, "content-length=3")
			c.data(1, false, 2)
			_ = c.WriteDataPadded(1, true, []byte{1}, make([]byte, 9))
		}, "1:200 1:+3."},
		"a long body": {func(c *client) {
			c.post(1, "content-length=999")
			c.data(1, false, 500)
			c.data(1, false, 499)
			c.headers(1, true, "a=b")
		}, "1:200 1:+100. 1:NO_ERROR"},
		"trailers":            {func(c *client) { c.post(1, ""); c.data(1, false, 2); c.headers(1, true, "a=b") }, "1:200 1:+2."},
		"endless trailers":    {func(c *client) { c.post(1, ""); c.headers(1, false, "a=b") }, malformed},
		"data past the end":   {func(c *client) { c.get(1, "/slow"); c.data(1, true, 1) }, "1:STREAM_CLOSED"},
		"headers past it":     {func(c *client) { c.get(1, "/slow"); c.headers(1, true, "a=b") }, "1:STREAM_CLOSED"},
		"a cancelled request": {func(c *client) { c.post(1, ""); _ = c.WriteRSTStream(1, http2.ErrCodeCancel); c.data(1, true, 1) }, "1:STREAM_CLOSED"},
		"a vast window":       {func(c *client) { c.post(1, ""); _ = c.WriteWindowUpdate(1, maxWindow) }, "1:FLOW_CONTROL_ERROR"},
		"an extension":        {func(c *client) { c.raw(0x55, 0, 7, "what"); _ = c.WritePriority(9, http2.PriorityParam{}) }, ""},
	}
}

func TestAnOddRequestCostsNoMoreThanItsStream(t *testing.T) {
	for name, odd := range oddRequests() {
		t.Run(name, func(t *testing.T) {
			s := newSite()
			defer close(s.release)
			c := s.dial(t.Context(), t)
			odd.send(c)
			c.get(3, "/?2")
			c.wantOnly(odd.want + " 3:200 3:+2.")
		})
	}
}

func brokenRules() map[string]script {
	const protocol = "goaway:0:PROTOCOL_ERROR"
	return map[string]script{
		"no preface":          {func(c *client) { c.out.Reset(); c.out.WriteString("GET / HTTP/1.1\r\nHost: a.example\r\n\r\n") }, protocol},
		"no settings":         {func(c *client) { c.out.Truncate(len(http2.ClientPreface)); c.ping() }, protocol},
		"a server's stream":   {func(c *client) { c.get(2, "/") }, protocol},
		"an old stream":       {func(c *client) { c.get(5, "/"); c.get(3, "/") }, "5:200. goaway:5:PROTOCOL_ERROR"},
		"data from nowhere":   {func(c *client) { c.data(1, true, 1) }, protocol},
		"a reset of nothing":  {func(c *client) { _ = c.WriteRSTStream(1, http2.ErrCodeCancel) }, protocol},
		"a window of nothing": {func(c *client) { _ = c.WriteWindowUpdate(1, 1) }, protocol},
		"a push": {func(c *client) {
			_ = c.WritePushPromise(http2.PushPromiseParam{StreamID: 1, PromiseID: 2, EndHeaders: true})
		}, protocol},
		"a bad setting": {func(c *client) { _ = c.WriteSettings(http2.Setting{ID: http2.SettingMaxFrameSize}) }, protocol},
		"a vast window": {func(c *client) { _ = c.WriteWindowUpdate(0, maxWindow) }, "goaway:0:FLOW_CONTROL_ERROR"},
		"a vast frame":  {func(c *client) { c.raw(0x55, 0, 0, strings.Repeat("x", frameSize+1)) }, "goaway:0:FRAME_SIZE_ERROR"},
		"too much padding": {func(c *client) {
			c.raw(http2.FrameHeaders, http2.FlagHeadersEndHeaders|http2.FlagHeadersPadded, 1, "\x09\x82")
		}, protocol},
		"short headers": {func(c *client) {
			c.raw(http2.FrameHeaders, http2.FlagHeadersEndHeaders|http2.FlagHeadersPriority, 1, "\x00")
		}, "goaway:0:FRAME_SIZE_ERROR"},
		"bad compression": {func(c *client) { c.raw(http2.FrameHeaders, http2.FlagHeadersEndHeaders, 1, "\xff\x7f") }, "goaway:0:COMPRESSION_ERROR"},
		"endless headers": {func(c *client) {
			c.raw(http2.FrameHeaders, 0, 1, "")
			for range 3000 {
				c.raw(http2.FrameContinuation, 0, 1, "\x00\x01a\x01b")
			}
		}, protocol},
	}
}

func TestABrokenRuleEndsTheConnectionAndIsNamed(t *testing.T) {
	for name, broken := range brokenRules() {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			c := newSite().dial(t.Context(), t)
			broken.send(c)
			c.want(broken.want + " EOF")
		})
	}
}

func streamWindow(size uint32) http2.Setting {
	return http2.Setting{ID: http2.SettingInitialWindowSize, Val: size}
}

func TestResponsesKeepWithinTheClientsWindows(t *testing.T) {
	c := newSite().dial(t.Context(), t, streamWindow(10))
	c.get(1, "/?70000")
	c.wantOnly("1:200 1:+10")
	_ = c.WriteSettings(streamWindow(0)) // which leaves it at -10
	_ = c.WriteWindowUpdate(1, 15)
	c.wantOnly("1:+5")
	_ = c.WriteSettings(streamWindow(1 << 20))
	c.get(3, "/?7")
	c.wantOnly("1:+16384 1:+16384 1:+16384 1:+16368 3:200")
	_ = c.WriteWindowUpdate(0, 1<<20)
	c.wantOnly("1:+4465. 3:+7.")
}

func TestASmallerHeaderTableIsObeyed(t *testing.T) {
	c := newSite().dial(t.Context(), t, http2.Setting{ID: http2.SettingHeaderTableSize})
	c.ReadMetaHeaders.SetMaxDynamicTableSize(0)
	c.get(1, "/")
	c.get(3, "/")
	c.wantOnly("1:200. 3:200.")
}

func TestASlowResponseHoldsUpNoOtherAndOutlastsDraining(t *testing.T) {
	s := newSite()
	draining, drain := context.WithCancel(t.Context())
	defer drain()
	c := s.dial(draining, t)
	c.get(1, "/slow")
	c.post(3, "")
	c.get(5, "/")
	c.want("5:200.")
	drain()
	c.want("goaway:5:NO_ERROR")
	c.post(7, "")
	c.data(7, true, 1)
	c.data(3, true, 2)
	c.wantOnly("3:200 3:+2.")
	close(s.release)
	c.want("1:200. EOF")
}

func TestTheLastResponsesSurviveWhatTheClientStillSends(t *testing.T) {
	draining, drain := context.WithCancel(t.Context())
	defer drain()
	c := newSite().dial(draining, t)
	c.wantOnly("")
	drain()
	c.want("goaway:0:NO_ERROR EOF")
	for range 1000 {
		c.ping()
		if _, err := c.out.WriteTo(c.socket); err != nil {
			t.Fatalf("the connection was reset, which drops whatever is still on its way: %v", err)
		}
	}
}
