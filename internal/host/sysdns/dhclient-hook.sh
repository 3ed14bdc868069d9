# dhclient-script reads this before each event. A lease's resolvers and domains
# go where Rootward looks for them, and /etc/resolv.conf is left alone.
rootward_lease=/run/rootward/leases/$interface.4
case $reason in *6) rootward_lease=/run/rootward/leases/$interface.6 ;; esac

rootward_save() {
	(umask 022; mkdir -p /run/rootward/leases && cat >"/run/rootward/lease.$$" && mv "/run/rootward/lease.$$" "$rootward_lease")
}

make_resolv_conf() {
	{
		printf 'search %s\n' "$new_domain_name $new_domain_search $new_dhcp6_domain_search"
		for rootward_server in $new_domain_name_servers $new_dhcp6_name_servers; do
			printf 'nameserver %s\n' "$rootward_server"
		done
	} | rootward_save
}

case $reason in
EXPIRE | FAIL | RELEASE | STOP | EXPIRE6 | RELEASE6 | STOP6) rootward_save </dev/null ;;
esac
