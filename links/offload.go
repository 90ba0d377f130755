package links

import (
	"encoding/binary"

	"golang.org/x/sys/unix"

	"testbed/internal/wire/ipv4"
)

// offloadHeaderLen is the size of struct virtio_net_hdr, whose fields are in
// the machine's byte order.
const offloadHeaderLen = 10

const (
	tcpHeaderLen = 20
	tcpFIN       = 0x01
	tcpPSH       = 0x08
	tcpCWR       = 0x80
)

// checksumPlace returns where an offloaded checksum starts and is stored.
func (f *frame) checksumPlace() (start, at int) {
	start = int(binary.NativeEndian.Uint16(f.buf[6:]))
	return start, start + int(binary.NativeEndian.Uint16(f.buf[8:]))
}

// finishChecksum fills in a checksum that the sender left to the device. The
// receiver would otherwise take a corrupted frame on trust.
func (f *frame) finishChecksum() {
	start, at := f.checksumPlace()
	if data := f.ethernet(); f.buf[0]&unix.VIRTIO_NET_HDR_F_NEEDS_CSUM != 0 && at+2 <= len(data) {
		sum := ipv4.Checksum(data[start:])
		if sum == 0 {
			sum = 0xffff // to UDP, zero means no checksum
		}
		binary.BigEndian.PutUint16(data[at:], sum)
	}
	f.buf[0] = 0
}

// superPacket is the layout of a TCP segment larger than the wire allows.
type superPacket struct {
	isIPv4           bool
	ip, tcp, payload int // offsets in the Ethernet frame
	segmentSize      int
}

// superPacket reports whether f is one, and sets its size on the wire.
func (f *frame) superPacket() (superPacket, bool) {
	data := f.ethernet()
	s := superPacket{
		isIPv4:      f.buf[1]&^unix.VIRTIO_NET_HDR_GSO_ECN == unix.VIRTIO_NET_HDR_GSO_TCPV4,
		ip:          ethernetHeaderLen,
		segmentSize: int(binary.NativeEndian.Uint16(f.buf[4:])),
	}
	s.tcp, _ = f.checksumPlace()
	if f.buf[1] == unix.VIRTIO_NET_HDR_GSO_NONE || s.segmentSize == 0 || s.tcp < s.ip+ipv4HeaderLen || s.tcp+tcpHeaderLen > len(data) {
		return s, false
	}
	if binary.BigEndian.Uint16(data[12:]) == unix.ETH_P_8021Q {
		s.ip += 4
	}
	if s.payload = s.tcp + max(int(data[s.tcp+12]>>4)*4, tcpHeaderLen); s.payload >= len(data) {
		return s, false
	}
	f.packets = (len(data) - s.payload + s.segmentSize - 1) / s.segmentSize
	f.bytes = len(data) + (f.packets-1)*s.payload
	return s, true
}

// segment makes the ith wire packet of f, as a network card would. The TCP
// checksum stays offloaded, so the payload is copied but never summed.
func (s superPacket) segment(f *frame, i int, pool *framePool) *frame {
	whole := f.ethernet()
	payload := whole[s.payload+i*s.segmentSize:]
	payload = payload[:min(len(payload), s.segmentSize)]

	out := pool.get(offloadHeaderLen + s.payload + len(payload))
	out.entry = f.entry
	copy(out.buf, f.buf[:offloadHeaderLen+s.payload])
	clear(out.buf[1:6]) // no segmentation asked
	data := out.ethernet()
	copy(data[s.payload:], payload)

	ip, tcp := data[s.ip:], data[s.tcp:]
	if s.isIPv4 {
		binary.BigEndian.PutUint16(ip[2:], uint16(len(ip)))
		binary.BigEndian.PutUint16(ip[4:], binary.BigEndian.Uint16(ip[4:])+uint16(i))
		clear(ip[10:12])
		binary.BigEndian.PutUint16(ip[10:], ipv4.Checksum(data[s.ip:s.tcp]))
	} else {
		binary.BigEndian.PutUint16(ip[4:], uint16(len(ip)-ipv6HeaderLen))
	}
	binary.BigEndian.PutUint32(tcp[4:], binary.BigEndian.Uint32(tcp[4:])+uint32(i*s.segmentSize))
	if i > 0 {
		tcp[13] &^= tcpCWR
	}
	if i < f.packets-1 {
		tcp[13] &^= tcpFIN | tcpPSH
	}
	// The checksum field holds the sum of the pseudo-header, where only the
	// length changes (RFC 1624).
	pseudo := uint32(binary.BigEndian.Uint16(tcp[16:])) + uint32(^uint16(len(whole)-s.tcp)) + uint32(len(tcp))
	binary.BigEndian.PutUint16(tcp[16:], ipv4.Fold(pseudo))
	return out
}
