http:
  address: 0.0.0.0:3000
users:
  - name: admin
    password: a secret
dns:
  bind_hosts:
    - 0.0.0.0
  port: 53
  ratelimit: 20
  refuse_any: true
  upstream_dns:
    - '# the usual ones'
    - https://dns.example/dns-query
    - tls://192.0.2.1
    - https://me:a-secret@dns.example/dns-query
    - sdns://AQcAAAAAAAAA
    - '[/lan/corp.example/]192.168.1.1:53 192.168.1.2'
    - '[/www.corp.example/]#'
  bootstrap_dns:
    - 192.0.2.1
  allowed_clients: []
  disallowed_clients:
    - 10.128.0.0/9
  blocked_hosts:
    - version.bind
    - wpad.example
  cache_size: 4194304
  cache_ttl_min: 60
  cache_ttl_max: 0
  aaaa_disabled: false
  enable_dnssec: true
  edns_client_subnet:
    custom_ip: ""
    enabled: false
  use_private_ptr_resolvers: false
  hostsfile_enabled: false
tls:
  enabled: true
  port_https: 443
  port_dns_over_tls: 853
  port_dns_over_quic: 0
  private_key: a secret
querylog:
  interval: 2160h
  enabled: true
filters:
  - enabled: true
    url: https://lists.example/ads.txt
    name: Ads
    id: 1
  - enabled: false
    url: https://lists.example/more.txt
whitelist_filters:
  - enabled: true
    url: https://lists.example/fine.txt
user_rules:
  - '! mine'
  - '||games.example^$client=''Tablet\, old''|~192.168.1.31'
  - '@@||cdn.ads.example^$important'
  - 192.168.1.9 git.example
  - '||x.example^$ctag=device_phone'
  - ""
filtering:
  blocking_mode: default
  blocked_services:
    ids: [tiktok]
  safe_search:
    enabled: false
    bing: true
  rewrites:
    - domain: '*.home.example'
      answer: 192.168.1.5
    - domain: files.example
      answer: nas.home.example
    - domain: www.home.example
      answer: A
  filters_update_interval: 12
  protection_enabled: true
clients:
  persistent:
    - name: Tablet, old
      ids: [192.168.1.30, "aa:bb:cc:dd:ee:ff"]
      use_global_settings: true
    - name: Work
      ids: [192.168.1.40]
      use_global_settings: false
      filtering_enabled: false
      upstreams: [192.0.2.9]
schema_version: 29
