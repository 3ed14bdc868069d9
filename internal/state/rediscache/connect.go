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

// silence keeps go-redis, whose logger is global, from writing to standard error.
var silence = sync.OnceFunc(logging.Disable)

// connector returns what makes a client for the URL. Its errors never hold the password.
func connector(text string, roots *x509.CertPool) (func() redis.UniversalClient, error) {
	u, err := url.Parse(text)
	if err != nil || u.User == nil && u.Host != "" && strings.Contains(text, "@") {
		return nil, errors.New("it is not a URL; characters such as / and # in a password need percent-encoding")
	}
	scheme, layout, _ := strings.Cut(strings.Replace(u.Scheme, "valkey", "redis", 1), "+")
	if u.Scheme = scheme; scheme != "redis" && scheme != "rediss" && scheme != "unix" {
		return nil, errors.New("it must start with redis://, rediss://, valkey://, valkeys:// or unix://, with +sentinel or +cluster before the colon if need be")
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

// trusting has each server's certificate checked against the address that it was dialled by.
func trusting(config *tls.Config, roots *x509.CertPool) {
	if config != nil {
		config.RootCAs, config.ServerName = roots, ""
	}
}

func single(url string, roots *x509.CertPool) (func() redis.UniversalClient, error) {
	o, err := redis.ParseURL(url)
	if err != nil {
		return nil, err
	}
	trusting(o.TLSConfig, roots)
	o.ContextTimeoutEnabled, o.MaxRetries, o.DialerRetries, o.PoolSize = true, -1, 1, poolSize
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
	trusting(o.TLSConfig, roots)
	o.ContextTimeoutEnabled, o.MaxRetries, o.DialerRetries, o.PoolSize = true, -1, 1, poolSize
	return func() redis.UniversalClient { return redis.NewFailoverClient(o) }, nil
}

func cluster(url string, roots *x509.CertPool) (func() redis.UniversalClient, error) {
	o, err := redis.ParseClusterURL(url)
	if err != nil {
		return nil, err
	}
	trusting(o.TLSConfig, roots)
	o.ContextTimeoutEnabled, o.MaxRetries, o.DialerRetries, o.PoolSize = true, -1, 1, poolSize
	return func() redis.UniversalClient { return redis.NewClusterClient(o) }, nil
}
