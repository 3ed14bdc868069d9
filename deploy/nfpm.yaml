name: rootward
arch: ${ARCH}
version: ${VERSION}
version_schema: none
section: net
priority: optional
maintainer: The Rootward authors
homepage: https://github.com/rootward/rootward
license: MIT
recommends: [ca-certificates]
description: |
  Caching, validating, recursive DNS resolver
  Installing the package starts nothing. Run "rootward service install" to start
  it and point the system at it, or enable rootward.socket and rootward.service.
contents:
  - {src: "dist/rootward-linux-${ARCH}", dst: /usr/bin/rootward, expand: true}
  - {src: internal/host/service/rootward.service, dst: /lib/systemd/system/rootward.service}
  - {src: internal/host/service/rootward.socket, dst: /lib/systemd/system/rootward.socket}
  - {src: internal/host/service/rootward-dns.service, dst: /lib/systemd/system/rootward-dns.service}
  - {src: internal/host/service/rootward-key.socket, dst: /lib/systemd/system/rootward-key.socket}
  - {src: "internal/host/service/rootward-key@.service", dst: "/lib/systemd/system/rootward-key@.service"}
  - {src: deploy/rootward.yaml, dst: /etc/rootward/rootward.yaml, type: config|noreplace}
  - {src: dist/rootward.1.gz, dst: /usr/share/man/man1/rootward.1.gz}
  - {src: LICENSE, dst: /usr/share/doc/rootward/copyright}
scripts:
  postinstall: deploy/postinstall.sh
  preremove: deploy/preremove.sh
  postremove: deploy/postremove.sh
