#!/bin/sh
# Do not leave the system pointed at a resolver that is gone.
set -e
[ "$1" = remove ] || exit 0
if [ -e /etc/rootward/installed.json ]; then
	/usr/bin/rootward service uninstall
elif [ -d /run/systemd/system ]; then
	systemctl disable --now rootward.socket rootward.service
	systemctl stop rootward-key.socket
fi
