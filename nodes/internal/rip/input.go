package rip

import (
	"net/netip"
	"slices"
	"time"

	wire "testbed/internal/wire/rip"
	"testbed/nodes"
)

// Receive handles a packet from the router's port.
func (r *Router) Receive(now time.Time, packet nodes.Packet, out *nodes.Output) {
	message, err := wire.Parse(packet.Data)
	at := slices.IndexFunc(r.links, func(l link) bool { return l.name == packet.Interface })
	// RFC 2453 §4.6, §5.1 and §5.2, for a router set to version 2 without a password.
	if err != nil || at < 0 || message.Version < wire.Version || message.HasAuthentication() {
		out.Count(Ignored, 1)
		return
	}
	switch l := r.links[at]; {
	case message.Command == wire.Request:
		out.Count(Received, 1)
		r.answer(l, packet.Peer, message, out)
	case packet.Peer.Port() == wire.Port && r.isNeighbour(l, packet.Peer.Addr()): // §3.9.2
		out.Count(Received, 1)
		for _, e := range message.Entries {
			r.learn(now, l, packet.Peer.Addr(), e, out)
		}
		r.sendTriggeredUpdate(now, out)
	default:
		out.Count(Ignored, 1)
	}
}

// answer serves routers and diagnostic programs alike, so the request may come
// from any address and port (RFC 2453 §3.9.1).
func (r *Router) answer(l link, to netip.AddrPort, request wire.Message, out *nodes.Output) {
	if request.IsWholeTableRequest() {
		r.advertise(l, to, r.entries(all), out)
		return
	}
	for i := range request.Entries {
		asked := &request.Entries[i]
		asked.Metric = wire.Infinity
		if prefix, ok := asked.Prefix(); ok && r.table[prefix] != nil {
			asked.Metric, asked.Tag = r.table[prefix].metric, r.table[prefix].tag
		}
	}
	r.respond(l, to, request.Entries, out)
}

func (r *Router) learn(now time.Time, l link, from netip.Addr, e wire.Entry, out *nodes.Output) {
	prefix, ok := e.Prefix()
	if !ok || !isDestination(prefix) || e.Metric < 1 || e.Metric > wire.Infinity {
		out.Count(IgnoredEntries, 1)
		return
	}
	if slices.ContainsFunc(r.links, func(l link) bool { return l.address.Masked() == prefix }) {
		return // no neighbour has a better way to a link of the router's own
	}
	o := offer{tag: e.Tag, metric: min(e.Metric+linkCost, wire.Infinity), link: l.name, from: from, via: from}
	if r.isNeighbour(l, e.NextHop) { // RFC 2453 §4.4
		o.via = e.NextHop
	}
	r.consider(now, prefix, o, out)
}

// isNeighbour reports whether another node on a link could have an address.
func (r *Router) isNeighbour(l link, address netip.Addr) bool {
	subnet := l.address.Masked()
	// Only a /31 gives its first and last addresses to nodes (RFC 3021).
	reserved := subnet.Bits() < 31 && (address == subnet.Addr() || !subnet.Contains(address.Next()))
	return subnet.Contains(address) && !reserved &&
		!slices.ContainsFunc(r.links, func(l link) bool { return l.address.Addr() == address })
}

// isDestination admits the default route (RFC 2453 §3.7), and unicast networks
// other than 0 and 127 (§3.9.2).
func isDestination(prefix netip.Prefix) bool {
	network := prefix.Addr().As4()[0]
	return prefix.Bits() == 0 || network != 0 && network != 127 && network < 224
}
