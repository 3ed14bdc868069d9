#!/bin/sh
# Move a running service to the new program. A first install starts nothing.
set -e
[ "$1" = configure ] && [ -d /run/systemd/system ] || exit 0
systemctl daemon-reload
if [ -e /etc/rootward/installed.json ]; then
	/usr/bin/rootward service upgrade || echo 'rootward: the service was not upgraded; see "rootward doctor"' >&2
else
	systemctl try-restart rootward.service
fi
