// Package addr4 packs IPv4 addresses for the formats in which 0.0.0.0 stands for none.
package addr4

import "net/netip"

// Len is the length of an address.
const Len = 4

// Append writes each address, and the zero netip.Addr as 0.0.0.0.
func Append(b []byte, list ...netip.Addr) []byte {
	for _, a := range list {
		var four [Len]byte
		if a.IsValid() {
			four = a.As4()
		}
		b = append(b, four[:]...)
	}
	return b
}

// Optional reads the address that b starts with, and 0.0.0.0 as the zero netip.Addr.
func Optional(b []byte) netip.Addr {
	if a := netip.AddrFrom4([Len]byte(b)); !a.IsUnspecified() {
		return a
	}
	return netip.Addr{}
}
