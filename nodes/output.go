package nodes

import (
	"net/netip"
	"time"
)

// Output collects what a machine does in one step. Whoever drives the machine
// reads the fields, then calls Reset.
type Output struct {
	Packets   []Packet
	Timers    []Timer
	Events    []Event
	Counts    []Count
	Routes    []Route // applied after the packets are sent, so as not to delay them
	Addresses []Address

	arena []byte
}

// Timer asks for Machine.Expire at a time. The zero time cancels it.
type Timer struct {
	Key any
	At  time.Time
}

// Event is a row of events.csv. Peer and Subject may be addresses, which the
// lab turns into the names of the nodes that have them.
type Event struct {
	Name    string
	Peer    string // the other node
	Subject string // the mobile concerned
	Detail  string
}

// Count adds to one of the kind's counters.
type Count struct {
	Name string
	N    uint64
}

// Route changes the node's routing table. It wins over the lab's own route to
// the same prefix, and is forgotten when the node restarts.
type Route struct {
	To        netip.Prefix
	Interface string     // none removes the route
	Via       netip.Addr // none for a device
	// Own keeps the route to packets that the node itself sends.
	Own bool
}

// Address is one that the node has been given, or has lost.
type Address struct {
	Interface string
	Prefix    netip.Prefix
	Remove    bool
}

// Send sends the parts, copied and joined, as one packet.
func (o *Output) Send(port Port, parts ...[]byte) {
	start := len(o.arena)
	for _, part := range parts {
		o.arena = append(o.arena, part...)
	}
	o.Packets = append(o.Packets, Packet{Port: port, Data: o.arena[start:len(o.arena):len(o.arena)]})
}

// SendUDP sends a packet of a UDP port, with its data copied, and any payload after it.
func (o *Output) SendUDP(packet Packet, payload ...byte) {
	o.Send(packet.Port, packet.Data, payload)
	last := &o.Packets[len(o.Packets)-1]
	packet.Data = last.Data
	*last = packet
}

// SetRoute adds, replaces or removes a route.
func (o *Output) SetRoute(route Route) { o.Routes = append(o.Routes, route) }

// SetAddress adds or removes an address.
func (o *Output) SetAddress(address Address) { o.Addresses = append(o.Addresses, address) }

// SetTimer sets or moves the timer with a key, which must be comparable.
func (o *Output) SetTimer(key any, at time.Time) { o.Timers = append(o.Timers, Timer{key, at}) }

// StopTimer cancels the timer with a key, if it is set.
func (o *Output) StopTimer(key any) { o.SetTimer(key, time.Time{}) }

// Report records a protocol event.
func (o *Output) Report(event Event) { o.Events = append(o.Events, event) }

// Count adds n to a counter.
func (o *Output) Count(name string, n int) { o.Counts = append(o.Counts, Count{name, uint64(n)}) }

// Reset empties the output and keeps its memory.
func (o *Output) Reset() {
	*o = Output{o.Packets[:0], o.Timers[:0], o.Events[:0], o.Counts[:0], o.Routes[:0], o.Addresses[:0], o.arena[:0]}
}
