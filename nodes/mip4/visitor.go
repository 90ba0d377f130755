package mip4

import (
	"cmp"
	"errors"
	"net/netip"
	"slices"
	"time"

	"testbed/internal/wire/ipv4"
	wire "testbed/internal/wire/mip4"
	"testbed/nodes"
	"testbed/nodes/internal/backlog"
	"testbed/nodes/internal/step"
)

const (
	eventRequestRelayed = "request-relayed"
	eventReplyRelayed   = "reply-relayed"

	// pendingLifetime is how long a request waits for its reply (RFC 5944 §3.7.1).
	pendingLifetime = 7 * time.Second
	mostPending     = 5 // of one mobile
)

type visitorState string

const (
	unregistered visitorState = "pending"
	visiting     visitorState = "active"
	sleeping     visitorState = "dormant"
	departed     visitorState = "departed" // its packets follow it to the next agent
)

// visitor is an entry of a foreign agent's visitor list. Only an accepted reply
// changes more of it than pending.
type visitor struct {
	home, homeAgent netip.Addr
	state           visitorState
	pending         []pendingRequest

	mac       nodes.MAC
	id        uint64
	reverse   bool
	expires   time.Time
	roundTrip time.Duration // to the home agent

	area   area
	buffer backlog.Queue
	search *search

	origin   netip.Addr    // the agent whose packets were last fetched
	previous netip.Addr    // the same, until it has sent them all
	later    backlog.Queue // the home agent's packets, which must wait for those
	next     netip.Addr    // the agent that has fetched this one's
	drained  bool          // no more will come for it
	released time.Time     // when those that waited were sent

	lifeTimer, pendingTimer, pageTimer, fetchTimer, drainTimer step.Alarm
}

type pendingRequest struct {
	wire.Request
	mac     nodes.MAC
	from    netip.AddrPort
	at      time.Time
	paging  wire.PagingState
	canPage bool
}

// admit returns a mobile's entry, or nil if there is no room for a new one.
func (f *foreignAgent) admit(home, homeAgent netip.Addr) *visitor {
	if f.visitors[home] == nil && len(f.visitors) < f.options.MaxVisitors {
		f.visitors[home] = &visitor{home: home, homeAgent: homeAgent, state: unregistered}
	}
	return f.visitors[home]
}

// relayRequest handles a Registration Request from the cell (RFC 5944 §3.7.2).
func (f *foreignAgent) relayRequest(mac nodes.MAC, udp ipv4.UDP) {
	request, extensions, err := wire.ParseRequest(udp.Payload)
	if err != nil && !errors.Is(err, wire.ErrPoorlyFormed) {
		f.Count(step.DroppedMalformed)
		return
	}
	p := pendingRequest{Request: request, mac: mac, from: udp.Source, at: f.Now}
	code := wire.ForeignPoorlyFormedRequest
	if err == nil {
		code = f.judge(request, extensions, udp.TTL)
		if !isSession(mac) && f.radio.Name != "" { // UMTS does its own paging, and a host has none
			p.paging, p.canPage = extensions.PagingState()
		}
	}
	switch nai := extensions.NAI(); {
	case !code.Accepted():
	case request.Flags&wire.ReverseTunnel != 0 && f.gi.isRouted(mac): // its packets never reach this process
		code = wire.ForeignReverseTunnelUnavailable
	case request.Home.IsUnspecified() && f.nameless.Len() < f.options.MaxVisitors:
		f.nameless.Put(nai, withPending(f.nameless.Get(nai), p), pendingLifetime)
	case request.Home.IsUnspecified() || !f.await(p):
		code = wire.ForeignNoResources
	}
	if !code.Accepted() {
		f.deny(p, code)
		return
	}
	f.Out.SendUDP(nodes.Packet{Port: portRegistration, Data: extensions.Protected(), Peer: netip.AddrPortFrom(request.HomeAgent, wire.Port), Local: f.address})
	f.Out.Report(nodes.Event{Name: eventRequestRelayed, Peer: request.HomeAgent.String(), Subject: cmp.Or(extensions.NAI(), request.Home.String())})
	if p.paging.Previous.IsValid() {
		f.tell(p.paging.Previous, wire.Paging{Type: wire.Found, Home: p.Home, ID: p.ID})
	}
}

func withPending(pending []pendingRequest, p pendingRequest) []pendingRequest {
	return append(pending[max(len(pending)+1-mostPending, 0):], p)
}

// await keeps a request until its reply, if there is room.
func (f *foreignAgent) await(p pendingRequest) bool {
	v := f.admit(p.Home, p.HomeAgent)
	if v != nil {
		v.pending = withPending(v.pending, p)
		f.watchPending(v)
	}
	return v != nil
}

func (f *foreignAgent) watchPending(v *visitor) {
	f.SetAt(&v.pendingTimer, v.pending[0].at.Add(pendingLifetime), func() { f.expirePending(v) })
}

// christen gives a request that asked for a home address the one in its reply (RFC 2794 §3).
func (f *foreignAgent) christen(reply wire.Reply, nai string, from netip.Addr) {
	for _, p := range f.nameless.Get(nai) {
		if answers(reply, p.Request) && p.HomeAgent == from && reply.Home.IsGlobalUnicast() {
			p.Home = reply.Home
			f.await(p)
			f.nameless.Delete(nai)
			return
		}
	}
}

func (f *foreignAgent) judge(request wire.Request, extensions wire.Extensions, ttl uint8) wire.Code {
	switch {
	case extensions.Protected() == nil || !request.Home.IsGlobalUnicast() && (!request.Home.IsUnspecified() || extensions.NAI() == ""):
		return wire.ForeignPoorlyFormedRequest
	case !request.HomeAgent.IsGlobalUnicast() || slices.Contains(f.addresses, request.HomeAgent):
		return wire.ForeignInvalidHomeAgent
	case request.Lifetime == 0:
		return wire.CodeAccepted
	case request.CareOf != f.address:
		return wire.ForeignInvalidCareOf
	case request.Lifetime > f.advertiser.message.RegistrationLifetime:
		return wire.ForeignLifetimeTooLong
	case request.Flags&wire.Minimal != 0 || request.Flags&wire.GRE != 0 && f.advertiser.message.Flags&wire.OffersGRE == 0:
		return wire.ForeignEncapsulationUnavailable
	case request.Flags&wire.ReverseTunnel != 0 && ttl != onLink:
		return wire.ForeignTooDistant
	case extensions.EncapsulatingDelivery():
		return wire.ForeignDeliveryStyleUnavailable
	}
	return f.options.judgeReverse(request, wire.ForeignReverseTunnelUnavailable, wire.ForeignReverseTunnelMandatory)
}

// deny answers a mobile at most once a second (RFC 5944 §3.7.2).
func (f *foreignAgent) deny(p pendingRequest, code wire.Code) {
	if f.Count(countDenials); f.denied.Get(p.mac) || !f.denied.Put(p.mac, true, time.Second) {
		return
	}
	reply := wire.Reply{Code: code, Home: p.Home, HomeAgent: p.HomeAgent, ID: p.ID}
	if code == wire.ForeignLifetimeTooLong {
		reply.Lifetime = f.advertiser.message.RegistrationLifetime
	}
	f.answer(p, reply.Bytes())
	f.Report(eventDenied, p.Home, p.Home, code.String())
}

func (f *foreignAgent) answer(p pendingRequest, reply []byte) {
	to := p.from
	if to.Addr().IsUnspecified() {
		to = netip.AddrPortFrom(limitedBroadcast, to.Port())
	}
	f.link.sendUDP(f.Out, p.mac, netip.AddrPortFrom(f.address, wire.Port), to, reply)
	f.gi.conclude(p.mac, reply)
}

// relayReply handles a Registration Reply from a home agent (RFC 5944 §3.7.3).
func (f *foreignAgent) relayReply(packet nodes.Packet) {
	reply, extensions, err := wire.ParseReply(packet.Data)
	f.christen(reply, extensions.NAI(), packet.Peer.Addr())
	v, i := f.visitors[reply.Home], -1
	if v != nil && (err == nil || errors.Is(err, wire.ErrPoorlyFormed)) {
		i = slices.IndexFunc(v.pending, func(p pendingRequest) bool {
			return answers(reply, p.Request) && p.HomeAgent == packet.Peer.Addr()
		})
	}
	if i < 0 {
		f.Count(step.DroppedUnknown)
		return
	}
	p, message := v.pending[i], extensions.Protected()
	v.pending = slices.Delete(v.pending, i, i+1)
	switch {
	case err != nil || message == nil:
		f.deny(p, wire.ForeignPoorlyFormedReply)
	case !reply.Code.Accepted() || !newer(p.ID, v.id): // or overtaken by the reply to a later request
		f.answer(p, message)
		f.Report(eventReplyRelayed, v.home, v.home, reply.Code.String())
	case reply.Lifetime == 0:
		f.answer(p, message)
		f.Report(eventReplyRelayed, v.home, v.home, "deregistered")
		f.expireVisitor(v)
	default:
		f.register(v, p, min(reply.Lifetime, p.Lifetime), message)
	}
	if f.visitors[v.home] != nil {
		f.expirePending(v)
	}
}

func (f *foreignAgent) register(v *visitor, p pendingRequest, lifetime uint16, reply []byte) {
	v.homeAgent, v.mac, v.id, v.reverse = p.HomeAgent, p.mac, p.ID, p.Flags&wire.ReverseTunnel != 0
	v.state, v.area, v.next, v.roundTrip = visiting, nil, netip.Addr{}, f.Now.Sub(p.at)
	// The mobile has given up the requests that it sent before this one.
	v.pending = slices.DeleteFunc(v.pending, func(other pendingRequest) bool { return !newer(other.ID, p.ID) })
	f.keepUntil(v, f.Now.Add(seconds(lifetime)))
	f.Stop(&v.drainTimer)
	f.Out.SetRoute(nodes.Route{To: step.HostRoute(v.home), Interface: deviceName, Own: true})
	f.endSearch(v)
	detail := ""
	if f.areas != nil && p.canPage {
		v.area = f.areaFor(p.paging)
		reply, detail = wire.AppendPagingArea(reply, v.area.all()), "area of "+stations(len(v.area.all()))
		if p.paging.Dormant {
			v.state = sleeping
		}
	}
	f.answer(p, reply)
	f.Count(countRegistrations)
	f.Report(eventReplyRelayed, v.home, v.home, detail)
	if previous := p.paging.Previous; previous.IsValid() && previous != f.address && previous != v.previous {
		f.fetch(v, previous)
	}
	f.release(v, &v.buffer)
}

func (f *foreignAgent) keepUntil(v *visitor, t time.Time) {
	v.expires = t
	f.SetAt(&v.lifeTimer, t, func() { f.expireVisitor(v) })
}

// expirePending gives up the requests that have waited too long, and an entry
// that has nothing else.
func (f *foreignAgent) expirePending(v *visitor) {
	for len(v.pending) > 0 && f.Now.Sub(v.pending[0].at) >= pendingLifetime {
		f.deny(v.pending[0], wire.ForeignTimeout)
		v.pending = v.pending[1:]
	}
	if len(v.pending) > 0 {
		f.watchPending(v)
	} else if f.Stop(&v.pendingTimer); v.state == unregistered {
		f.expireVisitor(v)
	}
}

// expireVisitor ends a registration, and keeps only the pending requests.
func (f *foreignAgent) expireVisitor(v *visitor) {
	f.Out.Count(step.DroppedUnknown, v.buffer.Len()+v.later.Len())
	f.Stop(&v.lifeTimer, &v.pageTimer, &v.fetchTimer, &v.drainTimer)
	if v.id != 0 {
		f.gi.release(v.mac, v.home)
		f.Out.SetRoute(nodes.Route{To: step.HostRoute(v.home), Own: true})
	}
	if *v = (visitor{home: v.home, homeAgent: v.homeAgent, state: unregistered, pending: v.pending, pendingTimer: v.pendingTimer}); len(v.pending) == 0 {
		f.Stop(&v.pendingTimer)
		delete(f.visitors, v.home)
	}
}

func (f *foreignAgent) isHomeAgent(address netip.Addr) bool {
	for _, v := range f.visitors {
		if v.homeAgent == address {
			return true
		}
	}
	return false
}
