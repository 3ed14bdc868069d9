package linkwatch

import (
	"io"
	"os"
	"strings"
)

const maxRouteTable = 1 << 20 // a router's full table is cut short

// routes returns each route's interface, destination and gateway.
func routes() []string { return append(ipv4Routes(), ipv6Routes()...) }

func ipv4Routes() (all []string) {
	const device, destination, gateway, mask = 0, 1, 2, 7 // columns
	for _, row := range table("/proc/net/route", mask+1) {
		all = append(all, row[device]+" "+row[destination]+"/"+row[mask]+" "+row[gateway])
	}
	return all
}

// ipv6Routes leaves out the link-local and multicast ones that every container brings.
func ipv6Routes() (all []string) {
	const destination, prefixLen, gateway, device = 0, 1, 4, 9 // columns
	for _, row := range table("/proc/net/ipv6_route", device+1) {
		if !strings.HasPrefix(row[destination], "fe80") && !strings.HasPrefix(row[destination], "ff") {
			all = append(all, row[device]+" "+row[destination]+"/"+row[prefixLen]+" "+row[gateway])
		}
	}
	return all
}

func table(path string, columns int) (rows [][]string) {
	f, err := os.Open(path)
	if err != nil {
		return nil
	}
	defer f.Close()
	text, _ := io.ReadAll(io.LimitReader(f, maxRouteTable))
	for line := range strings.Lines(string(text)) {
		if fields := strings.Fields(line); len(fields) >= columns {
			rows = append(rows, fields)
		}
	}
	return rows
}
