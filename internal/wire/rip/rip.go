// Package rip reads and writes the messages of RIP version 2 (RFC 2453). It does
// no I/O, and knows nothing of routing tables.
package rip

import (
	"encoding/binary"
	"errors"
	"math/bits"
	"net/netip"
)

// RFC 2453 §3.6, §4.
const (
	Port       = 520
	Version    = 2
	MaxEntries = 25
	Infinity   = 16

	headerLen = 4
	entryLen  = 20
)

// Group is where routers send their updates (RFC 2453 §4.5).
var Group = netip.AddrFrom4([4]byte{224, 0, 0, 9})

// Command says what a message is for.
type Command uint8

// The commands.
const (
	Request  Command = 1
	Response Command = 2
)

const (
	familyNone           = 0
	familyIPv4           = 2
	familyAuthentication = 0xffff
)

// ErrMalformed reports bytes that are not a RIP message.
var ErrMalformed = errors.New("malformed RIP message")

// Message is a UDP payload. One of version 1 has the same layout, with zero for
// tags, masks and next hops.
type Message struct {
	Command Command
	Version uint8
	Entries []Entry // at most MaxEntries
}

// Entry is a route entry (RFC 2453 §4). Its fields are unchecked, since a bad
// entry does not spoil the others (§3.9.2).
type Entry struct {
	Family, Tag uint16
	Address     netip.Addr
	Mask        uint32
	NextHop     netip.Addr // 0.0.0.0 for the sender
	Metric      uint32
}

// RouteEntry offers a route to an IPv4 prefix through the sender.
func RouteEntry(to netip.Prefix, tag uint16, metric uint32) Entry {
	return Entry{
		Family: familyIPv4, Tag: tag, Address: to.Masked().Addr(), Mask: mask(to.Bits()),
		NextHop: netip.IPv4Unspecified(), Metric: metric,
	}
}

// Prefix returns the entry's destination, if it is an IPv4 network with a mask
// that fits. A zero mask means that none is given (RFC 2453 §4.3), except in the
// default route.
func (e Entry) Prefix() (netip.Prefix, bool) {
	prefix := netip.PrefixFrom(e.Address, bits.OnesCount32(e.Mask))
	if e.Family != familyIPv4 || !e.Address.Is4() || e.Mask != mask(prefix.Bits()) || prefix != prefix.Masked() {
		return netip.Prefix{}, false
	}
	return prefix, true
}

func mask(length int) uint32 { return ^(^uint32(0) >> length) }

// WholeTableRequest asks a router for all its routes (RFC 2453 §3.9.1).
func WholeTableRequest() Message {
	return Message{Request, Version, []Entry{{Family: familyNone, Metric: Infinity}}}
}

// IsWholeTableRequest reports whether the message asks for all routes.
func (m Message) IsWholeTableRequest() bool {
	return m.Command == Request && len(m.Entries) == 1 && m.Entries[0].Family == familyNone && m.Entries[0].Metric == Infinity
}

// HasAuthentication reports whether the first entry is a password or digest
// (RFC 2453 §4.1).
func (m Message) HasAuthentication() bool {
	return len(m.Entries) > 0 && m.Entries[0].Family == familyAuthentication
}

// Bytes encodes the message. The zero Addr is written as 0.0.0.0.
func (m Message) Bytes() []byte {
	message := make([]byte, headerLen+entryLen*len(m.Entries))
	message[0], message[1] = byte(m.Command), m.Version
	for i, e := range m.Entries {
		b := message[headerLen+entryLen*i:]
		binary.BigEndian.PutUint16(b, e.Family)
		binary.BigEndian.PutUint16(b[2:], e.Tag)
		copy(b[4:8], e.Address.AsSlice())
		binary.BigEndian.PutUint32(b[8:], e.Mask)
		copy(b[12:16], e.NextHop.AsSlice())
		binary.BigEndian.PutUint32(b[16:], e.Metric)
	}
	return message
}

// Parse reads a UDP payload of any version but 0 (RFC 2453 §5).
func Parse(b []byte) (Message, error) {
	if len(b)%entryLen != headerLen || len(b) > headerLen+entryLen*MaxEntries {
		return Message{}, ErrMalformed
	}
	m := Message{Command: Command(b[0]), Version: b[1]}
	if m.Version == 0 || m.Command != Request && m.Command != Response {
		return Message{}, ErrMalformed
	}
	for b = b[headerLen:]; len(b) > 0; b = b[entryLen:] {
		m.Entries = append(m.Entries, Entry{
			Family: binary.BigEndian.Uint16(b), Tag: binary.BigEndian.Uint16(b[2:]),
			Address: netip.AddrFrom4([4]byte(b[4:])), Mask: binary.BigEndian.Uint32(b[8:]),
			NextHop: netip.AddrFrom4([4]byte(b[12:])), Metric: binary.BigEndian.Uint32(b[16:]),
		})
	}
	return m, nil
}
