// Package sequence is the parts of a lossless handoff that several kinds share:
// numbered tunnels, buffers, signed messages that are repeated until answered, and
// the home agent's end. It knows nothing of PPP or the radio.
package sequence

import (
	"net/netip"

	"testbed/internal/wire/ipv4"
	"testbed/nodes"
	"testbed/nodes/internal/alarm"
	"testbed/nodes/internal/ipip"
)

// Counters that the parts add to, and events of both PDSNs and home agents.
const (
	Repeats            = "handoff_repeats"
	Overflows          = "buffer_overflows"
	DroppedExpired     = "dropped_expired"
	DroppedUnauthentic = "dropped_unauthentic"
	DroppedDuplicate   = "dropped_duplicate"
	DroppedBufferFull  = "dropped_buffer_full"
	DroppedUnknown     = "dropped_unknown"

	EventDownEnd = "handoff-down-end"
	EventUpEnd   = "handoff-up-end"
)

// Before compares numbers that wrap (RFC 1982).
func Before(a, b uint32) bool { return int32(a-b) < 0 }

// Later returns the one that is not before the other.
func Later(a, b uint32) uint32 {
	if Before(a, b) {
		return b
	}
	return a
}

// Tunnel is a node's end of any number of GRE tunnels.
type Tunnel struct {
	*alarm.Clock
	Address netip.Addr
	Port    nodes.Port // a nodes.RawIPv4
	MTU     int

	scratch []byte
}

// Send fragments a datagram that is too large, and the far kernel puts it together.
func (t *Tunnel) Send(to netip.Addr, packet ipv4.GRE) {
	if t.scratch = packet.Append(t.scratch[:0], t.Address, to); len(t.scratch) <= t.MTU {
		t.Out.Send(t.Port, t.scratch)
		return
	}
	for _, fragment := range ipv4.Fragment(t.scratch, t.MTU) {
		t.Out.Send(t.Port, fragment)
	}
}

// Open returns a datagram's packet and its source, or counts it as malformed.
func (t *Tunnel) Open(datagram []byte) (from netip.Addr, packet ipv4.GRE, ok bool) {
	outer, payload, err := ipv4.Parse(datagram)
	if err == nil {
		packet, err = ipv4.ParseGRE(payload)
	}
	if err != nil {
		t.Count(ipip.DroppedMalformed)
	}
	return outer.Source, packet, err == nil
}
