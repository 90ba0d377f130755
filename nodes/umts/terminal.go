package umts

import (
	"errors"
	"net/netip"
	"slices"
	"time"

	"testbed/internal/wire/ethernet"
	"testbed/nodes"
	"testbed/nodes/internal/pdp"
)

const (
	terminalDevice = "tun0"
	countNoContext = "dropped_no_context"
	typeIPv6       = 0x86dd
)

// Terminal returns the description of the kind "umts-terminal".
func Terminal() *nodes.Kind {
	return &nodes.Kind{
		Name: "umts-terminal", Doc: "A UMTS terminal with one PDP context, which its programs see as a TUN device.",
		Role:     nodes.Mobile,
		Options:  func() any { return &terminalOptions{APN: "internet", Update: pdp.DefaultUpdate} },
		Counters: append([]string{countNoContext}, pdp.Counters...), Events: pdp.Events,
		New: newTerminal,
	}
}

type terminalOptions struct {
	APN    string        `json:"apn" doc:"The access point name of its context."`
	Update time.Duration `json:"update" doc:"How often it tells its SGSN that it is still there."`
}

func (o *terminalOptions) AccessPoint() string { return o.APN }

// A terminal's ports.
const (
	portAir nodes.Port = iota
	portPrograms
)

type terminal struct {
	config   nodes.Config
	sessions *pdp.Terminals
	contexts []pdp.Context
	senders  map[netip.Addr]nodes.MAC // of the active contexts' addresses
	out      *nodes.Output
}

func newTerminal(config nodes.Config) (_ nodes.Machine, err error) {
	o := config.Options.(*terminalOptions)
	if o.Update < 100*time.Millisecond || o.Update > longestUpdate {
		return nil, errors.New("update must be from 100ms to 1min")
	}
	t := &terminal{config: config, contexts: make([]pdp.Context, len(config.Terminals)), senders: map[netip.Addr]nodes.MAC{}}
	t.sessions, err = pdp.New(pdp.Config{Port: portAir, Terminals: config.Terminals, APN: o.APN, Static: true, Update: o.Update, Changed: t.changed})
	return t, err
}

// Ports puts the reserved addresses on the device for good, so that connections
// outlive a context that has to be made again.
func (t *terminal) Ports() []nodes.Endpoint {
	device := nodes.TUN{Name: terminalDevice, MTU: tunnelMTU, Routes: []netip.Prefix{netip.PrefixFrom(netip.IPv4Unspecified(), 0), netip.PrefixFrom(netip.IPv6Unspecified(), 0)}}
	for _, each := range t.config.Terminals {
		device.Addresses = append(device.Addresses, each.Addresses...)
	}
	return []nodes.Endpoint{portAir: nodes.Ethernet{Interface: t.config.Radio.Name}, portPrograms: device}
}

func (t *terminal) changed(i int, c pdp.Context) {
	each := t.config.Terminals[i]
	for _, context := range []pdp.Context{t.contexts[i], c} {
		for _, address := range []netip.Addr{context.IPv4, context.IPv6} {
			if !address.IsValid() {
				continue
			}
			gone := context != c
			if t.senders[address] = each.MAC; gone {
				delete(t.senders, address)
			}
			if !slices.Contains(each.Addresses, hostRoute(address)) {
				t.out.SetAddress(nodes.Address{Interface: terminalDevice, Prefix: hostRoute(address), Remove: gone})
			}
		}
	}
	t.contexts[i] = c
}

func (t *terminal) Start(time.Time, *nodes.Output) {}

func (t *terminal) Settled(time.Time) bool { return t.sessions.Settled() }

func (t *terminal) Signal(now time.Time, signal nodes.Signal, out *nodes.Output) {
	t.out = out
	t.sessions.Signal(now, signal, out)
}

func (t *terminal) Receive(now time.Time, packet nodes.Packet, out *nodes.Output) {
	t.out = out
	if packet.Port == portPrograms {
		source, destination := ends(packet.Data)
		if mac, active := t.senders[source]; active && destination.IsGlobalUnicast() {
			sendFrame(out, portAir, mac, pdp.AnyNodeB, packet.Data)
		} else if destination.IsGlobalUnicast() {
			out.Count(countNoContext, 1)
		}
		return
	}
	header, payload, _ := ethernet.Parse(packet.Data)
	if !t.sessions.Receive(now, header, payload, out) {
		if _, destination := ends(payload); t.senders[destination] == header.Destination {
			out.Send(portPrograms, payload)
		} else {
			out.Count(countNoContext, 1)
		}
	}
}

func sendFrame(out *nodes.Output, port nodes.Port, from, to nodes.MAC, datagram []byte) {
	header := ethernet.Header{Destination: to, Source: from, Type: ethernet.TypeIPv4}
	if len(datagram) > 0 && datagram[0]>>4 == 6 {
		header.Type = typeIPv6
	}
	encoded := header.Bytes()
	out.Send(port, encoded[:], datagram)
}

func (t *terminal) Expire(now time.Time, timer any, out *nodes.Output) {
	t.out = out
	t.sessions.Expire(now, timer.(pdp.Timer), out)
}

func (t *terminal) Tables(time.Time) []nodes.Table { return []nodes.Table{t.sessions.Table()} }
