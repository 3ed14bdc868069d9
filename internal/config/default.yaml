# Rootward's defaults. Every key is optional; keep only those that you change.

include: []  # more files like this one, such as conf.d/*.yaml

listen:
  # Left out, this falls back to port 5300 when port 53 cannot be had, and does without ::1.
  dns: ["127.0.0.1:53", "[::1]:53"]  # or an interface: "eth0:53"
  dot: []
  doh: []  # HTTP/1.1, 2 and 3, at /dns-query
  doq: []
  http: []  # DoH without TLS, for proxies alone
  proxy_protocol: []  # those of dns and dot at which proxies send a PROXY v2 header

tls: {cert: "", key: ""}  # unset: a self-signed pair kept in state_dir

allow: [loopback, private]  # or addresses and prefixes; all others are refused

proxies: []  # believed when they say who the client is

state_dir: ""  # unset: the system's usual place for this user

admin:
  listen: "127.0.0.1:8053"  # "": off
  tls: false  # true: HTTPS, with the certificate under tls
  token: ""  # unset: one is made in state_dir
  hosts: []  # names by which it may be reached, besides addresses and localhost
  recent_queries: true  # keep the latest names in memory, for the dashboard

log:
  level: info  # debug, info, warn or error
  format: text  # or json
  queries: ""  # a file to log each query to
  dnstap: ""  # unix:///path or tcp://address:port

history:  # queries kept in state_dir, to search; while it is off, the last 10,000 are kept in memory
  keep: 0s  # off; 168h keeps a week's
  size: 512MiB  # beyond this, the oldest go first

limits:
  in_flight: 4096  # lookups in progress
  connections: 1024  # for each listener
  idle_timeout: 30s
  client_rate: 1000  # queries a second from one address off loopback; 0: no limit
  client_rate_exempt: []  # networks without that limit, such as a router or a proxy that stands for many

server:
  version: auto  # for version.server; "" hides it
  identity: auto  # for id.server and NSID: the host name; "" hides it
  whoami: ""  # a name that gives each client its own address
  cookie_secret: ""  # 32 hex digits, to share among anycast nodes; unset: random at each start
  previous_cookie_secret: ""  # also accepted, while the nodes change to a new secret

cache:
  size: 64MiB
  min_ttl: 0s
  max_ttl: 24h
  # min_negative_ttl and max_negative_ttl are the same for denials. Unset, they follow those above, up to 3h.
  persist: true  # keep it in state_dir between runs
  persist_every: 5m
  redis: ""  # a URL, to share a second tier with other nodes
  redis_key: ""  # the secret that those nodes share
  redis_ca_file: ""
  redis_timeout: 50ms

resolver:
  root_hints: ""  # a zone file, in place of the compiled-in hints
  ipv4: true
  ipv6: true
  outgoing: []  # this machine's addresses for queries to leave from; the system chooses for a family that has none
  nat64: auto  # how to reach IPv4 servers from an IPv6-only network: auto, off, or a prefix such as 64:ff9b::/96
  qname_minimisation: true
  qname_minimisation_except: []  # zones whose servers are asked the whole name at once
  case_randomisation: true
  allow_loopback_servers: false  # for addresses learnt from referrals
  serve_stale: true
  stale_max_age: 72h  # how long after it has expired a record may still be used
  stale_after: 1.8s  # how long its servers are waited for first
  deadline: 0s  # when a client is told of a failure; 0s: after 3.8s, or more on a slow link
  prefetch: true
  prefetch_by_habit: false  # learn which names follow which
  probe_encrypted: true
  client_cookies: false
  error_reports: false  # tell zones that ask when their records fail validation (RFC 9567)
  client_subnet: []  # zones whose servers are told the client's subnet
  dns64: ""  # a prefix such as 64:ff9b::/96
  local_root: {enabled: false, file: "", servers: []}

dnssec:
  validate: true
  trust_anchors: []  # DS or DNSKEY records as text; they replace the compiled-in root anchors
  trust_anchor_files: []  # files of such records, such as /usr/share/dns/root.key
  insecure: []  # negative trust anchors
  aggressive_nsec: true
  accept_sha1: true  # false: zones signed only with algorithms 5 and 7 are insecure
  rollover: true  # follow key rollovers (RFC 5011)
  signal_key_tags: false  # tell an anchor's zone which of its keys are trusted (RFC 8145)

stubs: []  # {zone: corp.example, servers: [192.0.2.1], transport: "doq:30,dot:70", mode: strict, insecure: false}
forwards: []  # {zone: ., servers: [system, 192.0.2.2, "tls://192.0.2.3#dns.example"], ca_file: "", pin: "", insecure: false}
# A forward also takes in_order: true, or_recurse: true, and except: [zones below it that are resolved from the root].
# With link: tun0, a stub or a forward holds only while that interface is up, and its queries leave only by it.

network:
  fallback: [system]  # when port 53 is blocked or intercepted: "system", or forwarders' URLs
  portal: checks  # off, checks or auto
  local_names: true  # ask the network's resolvers about its search domains and private addresses
  vpn_links: []  # interfaces to take for VPNs, besides those that plainly are
  # These, and the names under them, resolve even when the clock is wrong.
  time_servers: [pool.ntp.org, ntp.ubuntu.com, ntp-bootstrap.ubuntu.com, time.apple.com, time.euro.apple.com,
    time.asia.apple.com, time.windows.com, time.android.com, time.google.com, time1.google.com, time2.google.com,
    time3.google.com, time4.google.com, time.cloudflare.com, time.aws.com, time.nist.gov]

local:
  special_use: true
  hosts: []
  zones: []  # {file: lan.zone, origin: lan}
  tinydns: []
  records: []  # "nas.lan A 192.168.1.5"
  domains: []  # such as lan: names in them that have no local record do not exist
  transparent: []  # domains in which a name with local records keeps its public ones of other types, such as MX
  max_addresses: 0  # in one local answer; 0: all

block:
  lists: []  # paths or URLs
  rules: []  # your own, written like lines of a list; they beat the lists
  allow: []  # names, *.names or ||names^
  allow_lists: []
  mode: nxdomain  # null, refused, or addresses
  refresh: 24h
  rpz: []  # by zone transfer: {zone: rpz.example, primaries: [192.0.2.53], key_file: feed.key}
  trusted_lists: []  # URLs of lists whose $dnsrewrite rules may give addresses and aliases
  firefox_canary: true  # while a list is in use, tell Firefox not to switch to its own DNS over HTTPS
  rebinding: false  # true: public names may not have private addresses
  rebinding_allow: []

views: []  # {name: kids, clients: [192.168.2.0/24], block: {lists: [...]}, local: {hosts: [...]}}

kubernetes:  # read by rootward-kube alone
  zone: cluster.local
  kubeconfig: ""  # unset: the pod's service account
  ttl: 5s
  negative_ttl: 5s
  pod_names: true
