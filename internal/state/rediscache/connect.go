package rediscache

import (
	"crypto/tls"
	"crypto/x509"
	"errors"
	"fmt"
	"net/url"
	"strings"
	"sync"

	"github.com/redis/go-redis/v9"
	"github.com/redis/go-redis/v9/logging"
)

// A lookup does better to go on without Redis than to wait for another try.
const (
	noRetries    = -1 // to go-redis, 0 means its default
	dialAttempts = 1
)

// silence keeps go-redis, whose logger is global, from writing to standard error.
var silence = sync.OnceFunc(logging.Disable)

// connector returns what makes a client for the URL. Its errors never hold the password.
func connector(text string, roots *x509.CertPool) (func() redis.UniversalClient, error) {
	u, err := url.Parse(text)
	if err != nil || hasStrayPassword(u, text) {
		return nil, errors.New("it is not a URL; characters such as / and # in a password need percent-encoding")
	}
	scheme, layout, _ := strings.Cut(strings.Replace(u.Scheme, "valkey", "redis", 1), "+")
	u.Scheme = scheme
	if scheme != "redis" && scheme != "rediss" && scheme != "unix" {
		const schemes = "redis://, rediss://, valkey://, valkeys:// or unix://"
		const layouts = "+sentinel or +cluster"
		return nil, fmt.Errorf("it must start with %s, with %s before the colon if need be", schemes, layouts)
	}
	switch layout {
	case "":
		return single(u.String(), roots)
	case "sentinel":
		return sentinel(u.String(), roots)
	case "cluster":
		return cluster(u.String(), roots)
	}
	return nil, fmt.Errorf("+%s is neither +sentinel nor +cluster", layout)
}

// hasStrayPassword reports whether the @ after a password has been parsed as part of something else.
func hasStrayPassword(u *url.URL, text string) bool {
	return u.User == nil && u.Host != "" && strings.Contains(text, "@")
}

// setRoots has each server's certificate checked against the address that it was dialled by.
func setRoots(config *tls.Config, roots *x509.CertPool) {
	if config != nil {
		config.RootCAs = roots
		config.ServerName = ""
	}
}

func single(url string, roots *x509.CertPool) (func() redis.UniversalClient, error) {
	o, err := redis.ParseURL(url)
	if err != nil {
		return nil, err
	}
	setRoots(o.TLSConfig, roots)
	o.ContextTimeoutEnabled = true
	o.MaxRetries = noRetries
	o.DialerRetries = dialAttempts
	o.PoolSize = poolSize
	return func() redis.UniversalClient { return redis.NewClient(o) }, nil
}

func sentinel(url string, roots *x509.CertPool) (func() redis.UniversalClient, error) {
	o, err := redis.ParseFailoverURL(url)
	if err != nil {
		return nil, err
	}
	if o.MasterName == "" {
		return nil, errors.New("a Sentinel URL needs ?master_name=")
	}
	setRoots(o.TLSConfig, roots)
	o.ContextTimeoutEnabled = true
	o.MaxRetries = noRetries
	o.DialerRetries = dialAttempts
	o.PoolSize = poolSize
	return func() redis.UniversalClient { return redis.NewFailoverClient(o) }, nil
}

func cluster(url string, roots *x509.CertPool) (func() redis.UniversalClient, error) {
	o, err := redis.ParseClusterURL(url)
	if err != nil {
		return nil, err
	}
	setRoots(o.TLSConfig, roots)
	o.ContextTimeoutEnabled = true
	o.MaxRetries = noRetries
	o.DialerRetries = dialAttempts
	o.PoolSize = poolSize
	return func() redis.UniversalClient { return redis.NewClusterClient(o) }, nil
}
