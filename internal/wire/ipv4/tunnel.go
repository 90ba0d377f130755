package ipv4

import "net/netip"

// WrapIPIP appends to dst a valid datagram inside another (RFC 2003). The outer
// one may be fragmented whatever the inner one says, so that the tunnel does not
// narrow the path.
func WrapIPIP(dst, datagram []byte, entry, exit netip.Addr) []byte {
	return wrap(dst, datagram, entry, exit, ProtocolIPIP, nil)
}

func wrap(dst, datagram []byte, entry, exit netip.Addr, protocol uint8, shim []byte) []byte {
	inner, _ := ParseHeader(datagram)
	outer := Outer(inner, entry, exit)
	outer.Protocol, outer.DontFragment = protocol, false
	outer.TotalLen += len(shim)
	header := outer.Bytes()
	return append(append(append(dst, header[:]...), shim...), datagram[:inner.TotalLen]...)
}

// Unwrap takes the datagram out of IP-in-IP, GRE or minimal encapsulation, and
// checks both. The outer one must be whole. It may be overwritten, and the inner
// one shares its memory.
func Unwrap(outer []byte) (inner []byte, entry netip.Addr, err error) {
	h, payload, err := Parse(outer)
	if err != nil || IsFragment(outer) {
		return nil, netip.Addr{}, ErrMalformed
	}
	switch h.Protocol {
	case ProtocolIPIP:
		inner = payload
	case ProtocolGRE:
		inner = unwrapGRE(payload)
	case ProtocolMinimal:
		inner = unwrapMinimal(outer[:h.TotalLen], h.Len)
	}
	carried, _, err := Parse(inner)
	if err != nil {
		return nil, netip.Addr{}, err
	}
	return inner[:carried.TotalLen], h.Source, nil
}
