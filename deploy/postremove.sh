#!/bin/sh
# A purge also removes the state, which shows what has been looked up.
set -e
if [ "$1" = purge ]; then
	rm -rf /var/lib/private/rootward /var/lib/rootward /var/log/private/rootward /var/log/rootward
	rmdir /etc/rootward 2>/dev/null || true
fi
if [ -d /run/systemd/system ]; then
	systemctl daemon-reload
fi
