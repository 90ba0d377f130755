package mip6

import (
	"cmp"
	"errors"
	"fmt"
	"math/rand/v2"
	"net/netip"
	"slices"
	"time"

	"testbed/internal/wire/ethernet"
	"testbed/internal/wire/ipv6"
	"testbed/nodes"
	"testbed/nodes/internal/correspondent"
	"testbed/nodes/internal/ipip"
	"testbed/nodes/internal/pdp"
	"testbed/nodes/internal/step"
)

const (
	countBufferFull  = "dropped_buffer_full"
	countUnreachable = "dropped_unregistered"
	countSent        = "sent_optimized"
	countReceived    = "received_optimized"
)

func mobileKind() *nodes.Kind {
	return &nodes.Kind{
		Name: "mip6-mobile", Doc: "A Mobile IPv6 mobile node, for ordinary and UMTS cells. Its programs see only its home address.",
		Role: nodes.Mobile,
		Options: func() any {
			return &mobileOptions{Key: defaultKey, Lifetime: time.Minute, Retransmit: time.Second, Optimize: true, APN: "internet", Buffer: 256}
		},
		Counters: append([]string{
			countRegistrations, countTunnelled, countUntunnelled, countSent, countReceived,
			countBufferFull, countUnreachable, countUnknown, correspondent.CountUnauthentic, ipip.DroppedMalformed,
		}, pdp.Counters...),
		Events: append([]string{
			eventCareOf, eventUpdate, eventRegistered, eventDeregistered, eventDenied, eventExpired,
			eventHomeTestInit, eventCareOfTestInit, eventOptimized, eventFallback,
		}, pdp.Events...),
		New: newMobile,
	}
}

type mobileOptions struct {
	HomeAgent     nodes.Name    `json:"home_agent" required:"true" doc:"The home agent, on whose home link the mobile has its address."`
	Key           string        `json:"key" doc:"The secret that it shares with its home agent."`
	Lifetime      time.Duration `json:"lifetime" doc:"The lifetime that it asks for. It updates a binding half-way through."`
	Retransmit    time.Duration `json:"retransmit" doc:"How long a message waits for its answer. It doubles at each retry."`
	Optimize      bool          `json:"optimize" doc:"Whether it optimizes its routes to correspondents."`
	OptimizeAfter time.Duration `json:"optimize_after" doc:"How long after a home registration it starts on a route that is not optimized yet."`
	APN           string        `json:"apn" doc:"The access point name of its context in a UMTS cell."`
	TFT           string        `json:"tft,omitempty" doc:"What that context admits, such as \"ha or cn udp port 5000\"; everything if left out."`
	Buffer        int           `json:"buffer" min:"0" max:"100000" doc:"Packets of its own that it keeps while it registers."`
}

func (o *mobileOptions) HomeNode() nodes.Name { return o.HomeAgent }

func (*mobileOptions) IPVersion() int { return 6 }

// A mobile's ports.
const (
	portRadio nodes.Port = iota
	portPrograms
)

type mobile struct {
	step.Step
	options   *mobileOptions
	radio     nodes.Interface
	homeAgent netip.Addr
	homeLink  netip.Prefix
	random    *rand.Rand
	umts      *pdp.Terminals
	scratch   []byte

	terminals []*terminal
	byMAC     map[nodes.MAC]*terminal
	byHome    map[netip.Addr]*terminal
}

func newMobile(config nodes.Config) (nodes.Machine, error) {
	o := config.Options.(*mobileOptions)
	m := &mobile{
		options: o, radio: config.Radio, random: rand.New(rand.NewPCG(config.Seed, uint64(config.Restarts))),
		byMAC: map[nodes.MAC]*terminal{}, byHome: map[netip.Addr]*terminal{},
	}
	if o.Retransmit < 10*time.Millisecond || o.Retransmit > longestWait {
		return nil, fmt.Errorf("retransmit must be from 10ms to %v", longestWait)
	}
	if _, err := smallestMTU(config.Radio); err != nil {
		return nil, err
	}
	if len(config.Terminals[0].Addresses) == 0 {
		return nil, errors.New("its home link has no IPv6")
	}
	for i, given := range config.Terminals {
		t := newTerminal(m, identity{index: i, name: given.Name, home: given.Addresses[0].Addr(), mac: given.MAC})
		m.terminals, m.byMAC[t.mac], m.byHome[t.home] = append(m.terminals, t), t, t
	}
	m.homeLink = config.Terminals[0].Addresses[0].Masked()
	addresses := config.Hosts[o.HomeAgent]
	m.homeAgent = addresses[slices.IndexFunc(addresses, m.homeLink.Contains)]
	template, err := pdp.Template(o.TFT, config.Hosts, netip.Addr.Is6)
	if err != nil {
		return nil, err
	}
	m.umts, err = pdp.New(pdp.Config{
		Port: portRadio, Terminals: config.Terminals, APN: o.APN, IPv6: true, TFT: template, Update: pdp.DefaultUpdate,
		Changed: func(i int, c pdp.Context) { m.terminals[i].linked(c.Active) },
	})
	return m, cmp.Or(err, checkKey(o.Key), checkLifetime("lifetime", o.Lifetime))
}

func (m *mobile) Ports() []nodes.Endpoint {
	device := nodes.TUN{Name: deviceName, MTU: m.radio.MTU - ipv6.HeaderLen, Routes: []netip.Prefix{netip.PrefixFrom(netip.IPv6Unspecified(), 0)}}
	for _, t := range m.terminals {
		device.Addresses = append(device.Addresses, step.HostRoute(t.home))
	}
	return []nodes.Endpoint{portRadio: nodes.Ethernet{Interface: m.radio.Name}, portPrograms: device}
}

func (m *mobile) Start(time.Time, *nodes.Output) {}

// Signal leaves a UMTS cell to the context, which keeps the mobile's link through
// handovers within UMTS. Elsewhere each cell is a new link.
func (m *mobile) Signal(now time.Time, signal nodes.Signal, out *nodes.Output) {
	m.Begin(now, out)
	t, cellular := m.terminals[signal.Terminal], signal.StationKind == pdp.StationKind
	if cellular != t.cellular || !cellular {
		t.linked(false)
	}
	m.umts.Signal(now, nodes.Signal{Terminal: signal.Terminal, On: signal.On && cellular, Attached: signal.Attached && cellular}, out)
	if t.on, t.cellular = signal.On, cellular; !t.on {
		t.switchOff()
	} else if !cellular && signal.Attached {
		t.linked(true)
	}
}

func (m *mobile) Settled(time.Time) bool {
	return !slices.ContainsFunc(m.terminals, func(t *terminal) bool { return t.on && !t.ready() })
}

func (m *mobile) Held() (packets int) {
	for _, t := range m.terminals {
		packets += t.unsent.Len()
	}
	return packets
}

func (m *mobile) Receive(now time.Time, packet nodes.Packet, out *nodes.Output) {
	if m.Begin(now, out); packet.Port == portPrograms {
		if d, err := ipv6.Parse(packet.Data); err != nil || !d.Destination.IsGlobalUnicast() {
			return // the kernel's own multicasts
		} else if t := m.byHome[d.Source]; t != nil && t.on {
			t.send(d)
		} else {
			m.Count(countUnreachable)
		}
		return
	}
	header, payload, _ := ethernet.Parse(packet.Data)
	t := m.byMAC[header.Destination]
	if ethernet.IsGroup(header.Destination) {
		t = m.terminals[0]
	}
	if m.umts.Receive(now, header, payload, out) || header.Type != ethernet.TypeIPv6 || t == nil || !t.up {
		return
	}
	if d, err := ipv6.Parse(payload); err != nil {
		m.Count(ipip.DroppedMalformed)
	} else if ipv6.IsDiscovery(d) {
		t.discover(d, header.Source)
	} else {
		t.hear(d)
	}
}

func (m *mobile) Expire(now time.Time, timer any, out *nodes.Output) {
	m.Begin(now, out)
	switch timer := timer.(type) {
	case pdp.Timer:
		m.umts.Expire(now, timer, out)
	case terminalTimer:
		[...]func(*terminal){
			timerSolicit: (*terminal).solicit, timerUpdate: (*terminal).update, timerExpiry: (*terminal).expire, timerUnsent: (*terminal).dropUnsent,
		}[timer.purpose](m.terminals[timer.index])
	case *peer:
		timer.advance()
	}
}

func (m *mobile) Tables(now time.Time) []nodes.Table {
	table := nodes.Table{Name: "binding update list", Columns: []string{"home address", "with", "state", "care-of address", "lifetime"}}
	for _, t := range m.terminals {
		table.Rows = append(table.Rows, []string{t.home.String(), m.homeAgent.String(), t.describe(), step.Shown(t.careOf), step.Remaining(now, t.expires)})
		for _, address := range step.ByAddress(t.peers) {
			p := t.peers[address]
			table.Rows = append(table.Rows, []string{t.home.String(), address.String(), p.describe(), step.Shown(p.bound), step.Remaining(now, p.expires)})
		}
	}
	return []nodes.Table{table, m.umts.Table()}
}
