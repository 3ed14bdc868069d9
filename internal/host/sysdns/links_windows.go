package sysdns

import (
	"errors"
	"unsafe"

	"golang.org/x/sys/windows"
)

// platformLinks asks the adapters, whose own settings the install leaves as they are.
func platformLinks() []Link {
	var adapters []adapter
	for a := firstAdapter(); a != nil; a = a.Next {
		if a.OperStatus == windows.IfOperStatusUp {
			adapters = append(adapters, readAdapter(a))
		}
	}
	return adapterLinks(adapters)
}

func firstAdapter() *windows.IpAdapterAddresses {
	size := uint32(16 << 10)
	for range 3 { // adapters may come between one call and the next
		first := (*windows.IpAdapterAddresses)(unsafe.Pointer(&make([]byte, size)[0]))
		err := windows.GetAdaptersAddresses(windows.AF_UNSPEC, 0, 0, first, &size)
		if err == nil {
			return first
		}
		if !errors.Is(err, windows.ERROR_BUFFER_OVERFLOW) {
			break
		}
	}
	return nil
}

func readAdapter(a *windows.IpAdapterAddresses) adapter {
	read := adapter{
		name:        windows.UTF16PtrToString(a.FriendlyName),
		description: windows.UTF16PtrToString(a.Description),
		kind:        a.IfType,
		metric:      a.Ipv4Metric,
		suffixes:    []string{windows.UTF16PtrToString(a.DnsSuffix)},
	}
	if a.IfIndex == 0 { // it has no IPv4
		read.metric = a.Ipv6Metric
	}
	for server := a.FirstDnsServerAddress; server != nil; server = server.Next {
		read.servers = append(read.servers, server.Address.IP().String())
	}
	for suffix := a.FirstDnsSuffix; suffix != nil; suffix = suffix.Next {
		read.suffixes = append(read.suffixes, windows.UTF16ToString(suffix.String[:]))
	}
	return read
}
