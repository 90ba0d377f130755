package encap

import (
	"net/netip"

	"testbed/internal/wire/ipv4"
	"testbed/nodes/internal/step"
)

// SendGRE sends a packet of GRE (RFC 2784, RFC 2890).
func (e *Endpoint) SendGRE(to netip.Addr, packet ipv4.GRE) {
	e.scratch = packet.Append(e.scratch[:0], e.Address, to)
	e.SendOuter(e.scratch)
}

// OpenGRE returns a datagram's packet and its source, or counts it as malformed.
func (e *Endpoint) OpenGRE(datagram []byte) (from netip.Addr, packet ipv4.GRE, ok bool) {
	outer, payload, err := ipv4.Parse(datagram)
	if err == nil {
		packet, err = ipv4.ParseGRE(payload)
	}
	if err != nil {
		e.Count(step.DroppedMalformed)
	}
	return outer.Source, packet, err == nil
}

// SendOuter sends a datagram that is already wrapped, in any protocol. One that is
// too large is fragmented, and the far kernel puts it together.
func (e *Endpoint) SendOuter(datagram []byte) {
	if len(datagram) <= e.LinkMTU {
		e.Out.Send(e.Port, datagram)
		return
	}
	for _, fragment := range ipv4.Fragment(datagram, e.LinkMTU) {
		e.Out.Send(e.Port, fragment)
	}
}
