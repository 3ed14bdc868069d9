package unbound

import "github.com/rootward/rootward/internal/importer/draft"

// reasons says why the options that no code takes have no equivalent.
func reasons() []draft.Reason {
	return []draft.Reason{
		{Why: draft.WhyProcess, Options: "username pidfile chroot directory do-daemonize use-systemd"},
		{Why: draft.WhyTuning, Options: `num-threads so-* outgoing-* incoming-* msg-* rrset-cache-slabs key-cache-slabs
			infra-* num-queries-per-thread jostle-timeout delay-close udp-connect unknown-server-time-limit
			target-fetch-policy fast-server-* stream-wait-size tcp-mss tcp-reuse-timeout max-reuse-tcp-queries
			tcp-auth-query-timeout edns-tcp-keepalive* outbound-msg-retry max-sent-count max-query-restarts
			prefetch-key prefer-ip* edns-buffer-size max-udp-size discard-timeout wait-limit* max-global-quota
			http-max-streams http-query-buffer-size http-response-buffer-size http-nodelay quic-size
			udp-upstream-without-downstream sock-queue-timeout`},
		{Why: draft.WhyLogging, Options: "verbosity log* use-syslog val-log-level rpz-log* dnstap-*"},
		{Why: "Rootward always keeps statistics; see rootward status",
			Options: "statistics-* extended-statistics shm-*"},
		{Why: draft.WhyDashboard, Options: "control-* server-key-file server-cert-file"},
		{Why: draft.WhyNoScripts, Options: "python-script dynlib-file ipsecmod-*"},
		{Why: draft.WhyNoIPSets, Options: "name-v4 name-v6"},
		{Why: draft.WhyNoSubnet, Options: `send-client-subnet client-subnet-always-forward max-client-subnet-*
			min-client-subnet-* max-ecs-*`},
		{Why: "Rootward's checks on replies are fixed", Options: `harden-* unwanted-reply-threshold val-* iter-scrub-*
			qname-minimisation-strict caps-* disable-dnssec-lame-check ignore-cd-flag zonemd-* root-key-sentinel`},
		{Why: "Rootward follows key rollovers with the times of RFC 5011", Options: `add-holddown del-holddown
			keep-missing permit-small-holddown`},
		{Why: "an expired answer always has a TTL of 30 s and an extended error, and its age counts from its expiry",
			Options: "serve-expired-* ede-serve-expired"},
		{Why: "the form of Rootward's replies is fixed", Options: `minimal-responses rrset-roundrobin deny-any ede pad-*
			serve-original-ttl hide-trustanchor nsid answer-cookie`},
		{Why: "Rootward has no such socket option; to wait for an address, listen on its interface",
			Options: "ip-transparent ip-freebind ip-dscp"},
		{Why: "Rootward limits only the queries from each client, by limits.client_rate",
			Options: "ratelimit* ip-ratelimit-* tcp-connection-limit"},
		{Why: "Rootward chooses its own TLS ciphers and tickets", Options: "tls-cipher* tls-session-* tls-use-sni"},
		{Why: "Rootward always gives its own name when it fetches a list",
			Options: "hide-http-user-agent http-user-agent"},
		{Why: "Rootward makes up an AAAA record only for a name that has none", Options: "dns64-*"},
		{Why: "Rootward does not speak DNSCrypt", Options: "dnscrypt-*"},
		{Why: "Rootward's shared cache has another format; see cache.redis",
			Options: "backend secret-seed redis-* cachedb-*"},
		{Why: "Rootward chooses a view by the client's address alone, so this applies to nobody",
			Options: "interface-view interface-tag*"},
		{Why: "these clients get the zone's usual answer; give them a view", Options: `local-zone-override
			access-control-tag-*`},
		{Why: "to rewrite answers by their address, use rpz-ip rules in a policy zone", Options: "response-ip*"},
		{Why: "Rootward may ask any public address", Options: "do-not-query-address"},
		{Why: "Rootward takes NOTIFY only from a policy zone's primaries", Options: "allow-notify"},
		{Why: "Rootward applies a policy zone to every client, unless you name it in views", Options: "tags"},
	}
}
