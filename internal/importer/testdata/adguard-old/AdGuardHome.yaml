bind_host: 0.0.0.0
bind_port: 3000
dns:
  bind_host: 192.168.1.1
  port: 5353
  querylog_interval: 1
  blocking_mode: custom_ip
  blocking_ipv4: 192.168.1.80
  blocking_ipv6: ""
  upstream_dns:
  - 192.0.2.1
  allowed_clients:
  - 192.168.1.0/24
  - my-phone
  aaaa_disabled: true
  edns_client_subnet: true
  hostsfile_enabled: false
  rewrites:
  - domain: nas.lan
    answer: 192.168.1.5
user_rules:
- '||ads.example^'
clients: []
schema_version: 6
