package gtp

import "net/netip"

// §7.7.27.
const (
	organisationMask = 0x0f
	organisationIETF = 0xf1 // with its spare bits

	pdpIPv4   = 0x21
	pdpIPv6   = 0x57
	pdpIPv4v6 = 0x8d

	ipv4Len = 4
	ipv6Len = 16
)

// EndUser is a terminal's addresses. An invalid one is of a family that is not
// asked for, and an unspecified one is left to the GGSN. Both are invalid for a
// PDP type that is not IP.
type EndUser struct{ IPv4, IPv6 netip.Addr }

// bytes keeps an IPv4 address of 0.0.0.0 if it is assigned, which is how a GGSN
// leaves the choice to Mobile IP (TS 23.060 §9.2.2.1).
func (u EndUser) bytes(assigned bool) []byte {
	b := []byte{organisationIETF, pdpIPv4}
	switch {
	case u.IPv4.IsValid() && u.IPv6.IsValid():
		b[1] = pdpIPv4v6
	case u.IPv6.IsValid():
		b[1] = pdpIPv6
	case !u.IPv4.IsValid():
		return nil
	}
	if assigned || !u.IPv4.IsUnspecified() {
		b = append(b, u.IPv4.AsSlice()...)
	}
	if !u.IPv6.IsUnspecified() {
		b = append(b, u.IPv6.AsSlice()...)
	}
	return b
}

func parseEndUser(b []byte) (u EndUser, ok bool) {
	if len(b) < 2 {
		return EndUser{}, false
	}
	ok = u.add(b[0], b[1], b[2:])
	return u, ok
}

// add changes nothing if the addresses do not suit the type.
func (u *EndUser) add(organisation, pdpType uint8, addresses []byte) (ok bool) {
	has4, has6 := pdpType == pdpIPv4 || pdpType == pdpIPv4v6, pdpType == pdpIPv6 || pdpType == pdpIPv4v6
	if organisation&organisationMask != organisationIETF&organisationMask || !has4 && !has6 {
		return true
	}
	four, six := netip.IPv4Unspecified(), netip.IPv6Unspecified()
	if has4 && len(addresses)%ipv6Len == ipv4Len {
		four, addresses = netip.AddrFrom4([ipv4Len]byte(addresses)), addresses[ipv4Len:]
	}
	if has6 && len(addresses) == ipv6Len {
		six, addresses = netip.AddrFrom16([ipv6Len]byte(addresses)), nil
	}
	if len(addresses) > 0 {
		return false
	}
	if has4 {
		u.IPv4 = four
	}
	if has6 {
		u.IPv6 = six
	}
	return true
}
