// Package ipip is the two ends of IP-in-IP tunnels (RFC 2003), for the kinds
// that need them. It does not know why a datagram is tunnelled, or where to.
package ipip

import (
	"fmt"
	"net/netip"
	"strconv"
	"time"

	"testbed/internal/wire/ipv4"
	"testbed/nodes"
)

// The counters and the event of a kind that tunnels.
const (
	Encapsulated     = "encapsulated"
	Decapsulated     = "decapsulated"
	DroppedMalformed = "dropped_malformed"
	DroppedLoop      = "dropped_loop"
	DroppedTooBig    = "dropped_too_big"
	ErrorsRelayed    = "errors_relayed"

	EventMTU = "tunnel-mtu"
)

// Counters lists the counters that an Endpoint adds to.
var Counters = []string{Encapsulated, Decapsulated, DroppedMalformed, DroppedLoop, DroppedTooBig, ErrorsRelayed}

const (
	// mtuLifetime is how long a learned MTU is believed (RFC 1191 §6.3).
	mtuLifetime = 10 * time.Minute
	// MinMTU carries the smallest datagram that IPv4 never fragments.
	MinMTU = 68 + ipv4.HeaderLen
)

// MTUExpiry is the key of the timer that an Endpoint sets when it learns the
// MTU toward an exit. The machine passes it to Forget.
type MTUExpiry netip.Addr

// Endpoint is a node's end of any number of tunnels.
type Endpoint struct {
	Address netip.Addr
	Port    nodes.Port // a nodes.RawIPv4
	// LinkMTU is the smallest of the node's links, which the kernel will not
	// fragment a raw datagram for.
	LinkMTU int

	mtus map[netip.Addr]int // the soft state of RFC 2003 §5.1
}

// Encapsulate sends a datagram to a tunnel's exit. The kernel has already
// decremented the TTL of one that is being forwarded.
func (e *Endpoint) Encapsulate(datagram []byte, exit netip.Addr, out *nodes.Output) {
	inner, _, err := ipv4.Parse(datagram)
	mtu, learned := e.mtus[exit]
	switch {
	case err != nil || inner.TTL == 0 || inner.TotalLen > 0xffff-ipv4.HeaderLen:
		out.Count(DroppedMalformed, 1)
	case inner.Source == exit || inner.Source == e.Address && inner.Protocol == ipv4.ProtocolIPIP:
		// RFC 2003 §3.2. The node's own traffic may use the tunnel; the kernel
		// drops any other datagram that bears one of its addresses.
		out.Count(DroppedLoop, 1)
	case learned && inner.DontFragment && inner.TotalLen > mtu-ipv4.HeaderLen:
		e.Fit(datagram, mtu-ipv4.HeaderLen, out)
	case e.LinkMTU > 0 && inner.TotalLen > e.LinkMTU-ipv4.HeaderLen:
		for _, fragment := range e.Fit(datagram, e.LinkMTU-ipv4.HeaderLen, out) {
			e.Encapsulate(fragment, exit, out)
		}
	default:
		outer := ipv4.Outer(inner, e.Address, exit).Bytes()
		out.Send(e.Port, outer[:], datagram[:inner.TotalLen])
		out.Count(Encapsulated, 1)
	}
}

// Fit returns the fragments of a valid datagram that is larger than an MTU. If
// it may not be fragmented there are none, and its sender is told.
func (e *Endpoint) Fit(datagram []byte, mtu int, out *nodes.Output) [][]byte {
	if header, _ := ipv4.ParseHeader(datagram); !header.DontFragment {
		return ipv4.Fragment(datagram, mtu)
	}
	out.Count(DroppedTooBig, 1)
	e.Tell(ipv4.ICMPError{Type: ipv4.DestinationUnreachable, Code: ipv4.DatagramTooBig, MTU: mtu, Quoted: datagram}, out)
	return nil
}

// LinkMTU returns the smallest MTU of a node's links, which must leave room for
// a tunnel.
func LinkMTU(links []nodes.Interface) (int, error) {
	mtu := 0xffff
	for _, link := range links {
		if mtu = min(mtu, link.MTU); mtu < MinMTU {
			return 0, fmt.Errorf("a link with an mtu of %d leaves no room for the tunnel's header; give it %d or more", link.MTU, MinMTU)
		}
	}
	return mtu, nil
}

// Tunnelled is a datagram that came out of a tunnel.
type Tunnelled struct {
	Entry    netip.Addr
	Header   ipv4.Header
	Datagram []byte
}

// Decapsulate opens a datagram of protocol 4, or counts it as malformed.
func Decapsulate(datagram []byte, out *nodes.Output) (Tunnelled, bool) {
	outer, payload, err := ipv4.Parse(datagram)
	if err == nil && outer.Protocol == ipv4.ProtocolIPIP {
		if inner, _, err := ipv4.Parse(payload); err == nil && inner.TTL > 0 { // RFC 2003 §3.1
			return Tunnelled{outer.Source, inner, payload[:inner.TotalLen]}, true
		}
	}
	out.Count(DroppedMalformed, 1)
	return Tunnelled{}, false
}

// Relay passes an ICMP error from inside a tunnel to the sender of the
// original datagram (RFC 2003 §4). Other ICMP messages, and errors about
// addresses that are not exits, are left to the kernel.
func (e *Endpoint) Relay(now time.Time, datagram []byte, isExit func(netip.Addr) bool, out *nodes.Output) {
	_, message, _ := ipv4.Parse(datagram)
	report, err := ipv4.ParseICMPError(message)
	if err != nil {
		return
	}
	outer, err := ipv4.ParseHeader(report.Quoted)
	if err != nil || outer.Protocol != ipv4.ProtocolIPIP || outer.Source != e.Address || !isExit(outer.Destination) || outer.FragmentOffset != 0 {
		return
	}
	relayed := ipv4.ICMPError{Type: ipv4.DestinationUnreachable, Quoted: report.Quoted[outer.Len:]}
	switch [2]uint8{report.Type, report.Code} {
	case [2]uint8{ipv4.DestinationUnreachable, ipv4.NetUnreachable}, [2]uint8{ipv4.DestinationUnreachable, ipv4.ProtocolUnreachable}:
		relayed.Code = ipv4.NetUnreachable
	case [2]uint8{ipv4.DestinationUnreachable, ipv4.HostUnreachable}, [2]uint8{ipv4.TimeExceeded, 0}, [2]uint8{ipv4.TimeExceeded, 1}:
		relayed.Code = ipv4.HostUnreachable
	case [2]uint8{ipv4.DestinationUnreachable, ipv4.DatagramTooBig}:
		relayed.Code, relayed.MTU = ipv4.DatagramTooBig, e.learn(now, outer.Destination, max(report.MTU, MinMTU), out)-ipv4.HeaderLen
	default:
		return
	}
	if e.Tell(relayed, out) {
		out.Count(ErrorsRelayed, 1)
	}
}

func (e *Endpoint) learn(now time.Time, exit netip.Addr, mtu int, out *nodes.Output) int {
	if known, ok := e.mtus[exit]; ok && known <= mtu {
		return known
	}
	if e.mtus == nil {
		e.mtus = map[netip.Addr]int{}
	}
	e.mtus[exit] = mtu
	out.SetTimer(MTUExpiry(exit), now.Add(mtuLifetime))
	out.Report(nodes.Event{Name: EventMTU, Peer: exit.String(), Detail: strconv.Itoa(mtu - ipv4.HeaderLen)})
	return mtu
}

// MTU returns the size of the largest datagram known to fit the tunnel to exit.
func (e *Endpoint) MTU(exit netip.Addr, device int) int {
	if mtu, learned := e.mtus[exit]; learned {
		return min(device, mtu-ipv4.HeaderLen)
	}
	return device
}

// Forget drops a learned MTU, in case the path has grown.
func (e *Endpoint) Forget(exit MTUExpiry) { delete(e.mtus, netip.Addr(exit)) }

// Tell sends an error to the source of the datagram it quotes, unless
// RFC 1812 §4.3.2.7 forbids one.
func (e *Endpoint) Tell(report ipv4.ICMPError, out *nodes.Output) bool {
	about, err := ipv4.ParseHeader(report.Quoted)
	if err != nil || about.FragmentOffset != 0 || !about.Source.IsGlobalUnicast() || !about.Destination.IsGlobalUnicast() ||
		about.Protocol == ipv4.ProtocolICMP && ipv4.IsICMPError(report.Quoted[about.Len:]) {
		return false
	}
	out.Send(e.Port, report.Datagram(e.Address, about.Source))
	return true
}
