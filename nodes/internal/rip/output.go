package rip

import (
	"net/netip"
	"slices"
	"time"

	wire "testbed/internal/wire/rip"
	"testbed/nodes"
)

var allRouters = netip.AddrPortFrom(wire.Group, wire.Port)

func (r *Router) sendRegularUpdate(now time.Time, out *nodes.Output) {
	r.update(r.entries(all), out)
	jitter := r.interval / jitterDivisor
	out.SetTimer(Timer{kind: regularUpdate}, now.Add(r.between(r.interval-jitter, r.interval+jitter)))
}

// sendTriggeredUpdate announces what has changed, unless it is too soon after
// the last time (RFC 2453 §3.10.1).
func (r *Router) sendTriggeredUpdate(now time.Time, out *nodes.Output) {
	if r.holdingOff {
		return
	}
	if changed := r.entries(func(e *entry) bool { return e.changed }); len(changed) > 0 {
		r.update(changed, out)
		r.holdingOff = true
		out.SetTimer(Timer{kind: holdOffEnd}, now.Add(r.between(minHoldOff, maxHoldOff)))
	}
}

func (r *Router) between(least, most time.Duration) time.Duration {
	return least + time.Duration(r.random.Int64N(int64(most-least)+1))
}

// update tells every neighbour of some entries.
func (r *Router) update(entries []*entry, out *nodes.Output) {
	for _, l := range r.links {
		r.advertise(l, allRouters, entries, out)
	}
	for _, e := range entries {
		e.changed = false
	}
}

// advertise applies split horizon with poisoned reverse (RFC 2453 §3.4.3).
func (r *Router) advertise(l link, to netip.AddrPort, entries []*entry, out *nodes.Output) {
	routes := make([]wire.Entry, len(entries))
	for i, e := range entries {
		routes[i] = wire.RouteEntry(e.prefix, e.tag, e.metric)
		if e.link == l.name {
			routes[i].Metric = wire.Infinity
		}
	}
	r.respond(l, to, routes, out)
}

func (r *Router) respond(l link, to netip.AddrPort, routes []wire.Entry, out *nodes.Output) {
	for part := range slices.Chunk(routes, wire.MaxEntries) {
		r.send(l, to, wire.Message{Command: wire.Response, Version: wire.Version, Entries: part}, out)
	}
}

func (r *Router) send(l link, to netip.AddrPort, message wire.Message, out *nodes.Output) {
	out.SendUDP(nodes.Packet{Port: r.port, Data: message.Bytes(), Peer: to, Local: l.address.Addr(), Interface: l.name})
	out.Count(Sent, 1)
}
