package ipv4

import (
	"encoding/binary"
	"math/bits"
	"net/netip"
)

// ProtocolGRE is the protocol number of Generic Routing Encapsulation.
const ProtocolGRE = 47

// RFC 2784 §2.1, RFC 2890 §2.
const (
	greHeaderLen = 4
	greOptionLen = 4
	greIPv4      = 0x0800

	greChecksum = 0x8000
	greKey      = 0x2000
	greSequence = 0x1000
	// RFC 1701's source routing and recursion (RFC 2784 §2.3), and the version.
	greMustBeZero = 0x4c07
)

// WrapGRE is WrapIPIP with a GRE header that has no options (RFC 2784).
func WrapGRE(dst, datagram []byte, entry, exit netip.Addr) []byte {
	return wrap(dst, datagram, entry, exit, ProtocolGRE, []byte{0, 0, greIPv4 >> 8, greIPv4 & 0xff})
}

// unwrapGRE returns nil unless the packet is sound and carries IPv4.
func unwrapGRE(packet []byte) []byte {
	if len(packet) < greHeaderLen || binary.BigEndian.Uint16(packet[2:]) != greIPv4 {
		return nil
	}
	flags := binary.BigEndian.Uint16(packet)
	n := greHeaderLen + greOptionLen*bits.OnesCount16(flags&(greChecksum|greKey|greSequence))
	if flags&greMustBeZero != 0 || n > len(packet) || flags&greChecksum != 0 && Checksum(packet) != 0 {
		return nil
	}
	return packet[n:]
}
