package ipv6

import (
	"encoding/binary"
	"net/netip"
)

// The methods here rewrite a datagram that Parse or ParseQuoted returned. Upper layers
// sum over the home addresses, so their checksums hold throughout. None allocates if
// dst has room, and dst must not overlap the datagram.

// AppendFromCareOf appends the datagram as a mobile sends it on an optimized route: from
// careOf, with the old source in a Home Address option (RFC 6275 §11.3.1). It must not
// have that option already.
func (d Datagram) AppendFromCareOf(dst []byte, careOf netip.Addr) []byte {
	h := d.Header
	h.Source = careOf
	// The padding puts the option at 8n+6.
	start := [unit]byte{0, HomeHeaderLen/unit - 1, optionPadN, 2, 0, 0, optionHome, addressLen}
	return d.appendWith(dst, h, ProtocolOptions, start, d.Source)
}

// AppendToCareOf appends the datagram as it is sent to a mobile on an optimized route: to
// careOf, with the old destination in a type 2 routing header (RFC 6275 §9.3.2). It must
// not have that header already.
func (d Datagram) AppendToCareOf(dst []byte, careOf netip.Addr) []byte {
	h := d.Header
	h.Destination = careOf
	start := [unit]byte{0, HomeHeaderLen/unit - 1, routingHome, 1}
	return d.appendWith(dst, h, protocolRouting, start, d.Destination)
}

// appendWith adds an extension header after the last hop-by-hop or routing header. That
// suits both kinds, in whichever order they are added (RFC 6275 §6.3, §6.4.1).
func (d Datagram) appendWith(dst []byte, h Header, protocol uint8, start [unit]byte, home netip.Addr) []byte {
	b := d.Bytes
	link, cut := nextAt, HeaderLen // the Next Header field to change, and what it describes
	for next, at := b[nextAt], HeaderLen; perFragment(next); next, at = b[at], at+extensionLen(b[at:]) {
		if next != ProtocolOptions {
			link, cut = at, at+extensionLen(b[at:])
		}
	}
	base := len(dst)
	dst = append(h.Append(dst, statedPayloadLen(b)+HomeHeaderLen), b[HeaderLen:cut]...)
	start[0], dst[base+link] = b[link], protocol
	dst = appendAddress(append(dst, start[:]...), home)
	return append(dst, b[cut:]...)
}

// AppendPlain appends the datagram as upper layers see it: from Sender to Receiver, with
// no type 2 routing header and no Destination Options header before the payload or the
// Fragment header. A quoted datagram still states the length of the whole.
func (d Datagram) AppendPlain(dst []byte) []byte {
	h := d.Header
	h.Source, h.Destination = d.Sender(), d.Receiver()
	base, length := len(dst), statedPayloadLen(d.Bytes)
	dst = h.Append(dst, length)
	link, next, rest := base+nextAt, d.Bytes[nextAt], d.Bytes[HeaderLen:]
	for perFragment(next) {
		header := rest[:extensionLen(rest)]
		if next == ProtocolOptions || next == protocolRouting && header[2] == routingHome {
			dst[link] = header[0]
			length -= len(header)
		} else {
			link = len(dst)
			dst = append(dst, header...)
		}
		next, rest = header[0], rest[len(header):]
	}
	binary.BigEndian.PutUint16(dst[base+4:], uint16(length))
	return append(dst, rest...)
}
