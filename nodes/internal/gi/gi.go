// Package gi is what the two ends of Gi+ have in common: messages that are
// repeated until answered, noticing a restart, and the data paths. It does not
// know what a session is for.
package gi

import (
	"net/netip"
	"time"

	"testbed/internal/wire/giplus"
	"testbed/internal/wire/gtp"
	"testbed/internal/wire/ipv4"
	"testbed/nodes"
)

// The events of Gi+.
const (
	EventRequest  = "mip-service-request"
	EventResponse = "mip-service-response"
	EventDelete   = "mip-service-delete"
)

const (
	countRepeats  = "gi_repeats"
	countPackets  = "gi_packets"
	countOverhead = "gi_overhead_bytes"

	repeatEvery = 500 * time.Millisecond
	mostRepeats = 20
	slowRepeat  = 5 * time.Second

	udpOverhead = ipv4.HeaderLen + 8
)

// Counters lists those that a Link adds to.
var Counters = []string{countRepeats, countPackets, countOverhead}

// A Link's ports, counted from its first.
const (
	PortSignal nodes.Port = iota
	PortGRE
	PortMinimal
	// PortOwn is the one of IP-in-IP and GTP-U that the node does not have already.
	PortOwn
	Ports
)

// Endpoints returns a Link's ports. A GGSN has GTP-U, and an agent IP-in-IP.
func Endpoints(ggsn bool) []nodes.Endpoint {
	ports := []nodes.Endpoint{
		PortSignal: nodes.UDP{Port: giplus.Port}, PortGRE: nodes.RawIPv4{Protocol: ipv4.ProtocolGRE},
		PortMinimal: nodes.RawIPv4{Protocol: ipv4.ProtocolMinimal}, PortOwn: nodes.UDP{Port: gtp.UserPort},
	}
	if ggsn {
		ports[PortOwn] = nodes.RawIPv4{Protocol: ipv4.ProtocolIPIP}
	}
	return ports
}

// Timer is the key of the timers that a Link sets, and names a session.
type Timer struct {
	Peer    netip.Addr
	Session uint32
}

// Link is one node's end of Gi+.
type Link struct {
	Address  netip.Addr
	Restarts uint8
	MTU      int
	// Patient never gives a message up. Only an agent can be: its sessions come from
	// its peer, so their number stops growing when that is gone.
	Patient bool
	// First is the first of its ports. User is the node's GTP-U socket, and Device
	// its TUN.
	First, User, Device nodes.Port

	repeating map[Timer]*repetition
	peers     map[netip.Addr]uint8
	scratch   []byte
}

type repetition struct {
	message giplus.Message
	count   int
}

// Send sends a message once.
func (l *Link) Send(to netip.Addr, m giplus.Message, out *nodes.Output) {
	m.Restarts = l.Restarts
	l.scratch = m.Append(l.scratch[:0])
	out.SendUDP(nodes.Packet{Port: l.First + PortSignal, Data: l.scratch, Peer: netip.AddrPortFrom(to, giplus.Port), Local: l.Address})
}

// Insist sends a message until Answered, in place of the session's last.
func (l *Link) Insist(now time.Time, to netip.Addr, m giplus.Message, out *nodes.Output) {
	if l.repeating == nil {
		l.repeating = map[Timer]*repetition{}
	}
	l.repeating[Timer{to, m.Session}] = &repetition{message: m}
	l.Send(to, m, out)
	out.SetTimer(Timer{to, m.Session}, now.Add(repeatEvery))
}

// Answered stops a session's message if it is of a type, and reports whether it was.
func (l *Link) Answered(session Timer, question giplus.Type, out *nodes.Output) bool {
	r := l.repeating[session]
	if r == nil || r.message.Type != question {
		return false
	}
	delete(l.repeating, session)
	out.StopTimer(session)
	return true
}

// Expire repeats a message, or gives it up.
func (l *Link) Expire(now time.Time, timer Timer, out *nodes.Output) {
	r := l.repeating[timer]
	wait := repeatEvery
	if r.count++; r.count > mostRepeats {
		if wait = slowRepeat; !l.Patient && r.message.Type != giplus.EchoRequest {
			delete(l.repeating, timer)
			return
		}
	}
	out.Count(countRepeats, 1)
	l.Send(timer.Peer, r.message, out)
	out.SetTimer(timer, now.Add(wait))
}

// Hear does what any message calls for, and reports whether its sender has
// restarted since the last.
func (l *Link) Hear(from netip.Addr, m giplus.Message, out *nodes.Output) (restarted bool) {
	switch m.Type {
	case giplus.EchoRequest:
		l.Send(from, giplus.Message{Type: giplus.EchoResponse}, out)
	case giplus.EchoResponse:
		l.Answered(Timer{Peer: from}, giplus.EchoRequest, out)
	case giplus.DeleteRequest:
		l.Send(from, giplus.Message{Type: giplus.DeleteResponse, Session: m.Session}, out)
	case giplus.DeleteResponse:
		l.Answered(Timer{from, m.Session}, giplus.DeleteRequest, out)
	}
	if l.peers == nil {
		l.peers = map[netip.Addr]uint8{}
	}
	last, known := l.peers[from]
	if restarted = known && int8(m.Restarts-last) > 0; restarted || !known {
		l.peers[from] = m.Restarts
	}
	return restarted
}

// Greet tells a peer that this node has started, which after a restart it must know.
func (l *Link) Greet(now time.Time, peer netip.Addr, out *nodes.Output) {
	if l.Restarts > 0 {
		l.Insist(now, peer, giplus.Message{Type: giplus.EchoRequest}, out)
	}
}

// Carry sends a valid datagram by a data path. An outer datagram that is too
// large is fragmented, and the far kernel puts it together.
func (l *Link) Carry(to netip.Addr, session uint32, path giplus.Path, datagram []byte, out *nodes.Output) {
	out.Count(countPackets, 1)
	wrap := ipv4.WrapIPIP
	switch path {
	case giplus.Routed:
		out.Send(l.Device, datagram)
		return
	case giplus.UDP:
		l.Send(to, giplus.Message{Type: giplus.Data, Session: session, Datagram: datagram}, out)
		if to != l.Address {
			out.Count(countOverhead, udpOverhead+len(l.scratch)-len(datagram))
		}
		return
	case giplus.GTP:
		header := gtp.UserHeader(session, len(datagram))
		out.SendUDP(nodes.Packet{Port: l.User, Data: header[:], Peer: netip.AddrPortFrom(to, gtp.UserPort), Local: l.Address}, datagram...)
		out.Count(countOverhead, udpOverhead+len(header))
		return
	case giplus.GRE:
		wrap = ipv4.WrapGRE
	case giplus.Minimal:
		wrap = ipv4.WrapMinimal
	}
	l.scratch = wrap(l.scratch[:0], datagram, l.Address, to)
	out.Count(countOverhead, len(l.scratch)-len(datagram))
	if len(l.scratch) <= l.MTU {
		out.Send(l.First+PortGRE, l.scratch) // a raw socket sends any protocol
		return
	}
	for _, fragment := range ipv4.Fragment(l.scratch, l.MTU) {
		out.Send(l.First+PortGRE, fragment)
	}
}
