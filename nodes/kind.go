// Package nodes is the contract that a kind of node implements.
//
// A node's protocol is a Machine: a state machine with no sockets, goroutines
// or clock of its own. A packet or a timer goes in with the time; packets,
// timers and events come out. One runtime drives every kind in a lab, and
// tests drive the same machines in simulated time. The package knows no
// protocol, and a Machine knows nothing of the lab beyond its Config.
package nodes

import (
	"net/netip"
	"time"
)

// Kind describes a kind of node to the file loader and the lab.
type Kind struct {
	Name string
	Doc  string // one sentence, for editors

	// Forwards makes the node's kernel a router.
	Forwards bool
	// Role says what the node does by radio.
	Role Role

	// Options, if the kind has any, returns a pointer to a struct that holds the defaults. The tags
	// of its fields name and describe the keys of a topology file: json, doc,
	// and where needed required, enum, min and max.
	Options func() any

	// Counters and Events list every name the machine may report, so that a
	// misspelt one in a run file is an error.
	Counters, Events []string

	// New builds the machine, or says what is wrong with the configuration.
	// It does no I/O: checking a file calls it too.
	New func(Config) (Machine, error)
}

// Name is an option that names a node. The loader checks that it exists.
type Name string

// Rate is an option in bits per second, which a file gives with a unit.
type Rate int64

// Share is an option from 0 to 1, which a file gives as a percentage.
type Share float64

// Config is what an operator would tell a node.
type Config struct {
	Name       string
	Seed       uint64
	Restarts   int         // how often the node has been started before, as a disk would remember
	Options    any         // of the type that Kind.Options returns
	Interfaces []Interface // of its links
	// Radio is the interface of a mobile, or of a station that has a cell.
	Radio Interface
	// Home is the interface of a node whose options are a HomeLink.
	Home      Interface
	Terminals []Terminal // of a mobile
	// Hosts is the lab's name service: every node's addresses, in the order of
	// its interfaces.
	Hosts map[Name][]netip.Addr
}

// IPv4 returns the IPv4 address by which a node is known.
func (c Config) IPv4(node Name) (netip.Addr, bool) {
	for _, address := range c.Hosts[node] {
		if address.Is4() {
			return address, true
		}
	}
	return netip.Addr{}, false
}

// Interface is a node's end of a link.
type Interface struct {
	Name      string
	MAC       MAC
	MTU       int
	Addresses []netip.Prefix
	// The node at the other end, and its kind.
	Peer     Name
	PeerKind string
}

// MAC is an Ethernet address.
type MAC = [6]byte

// IPv4 returns the interface's IPv4 address, if it has one.
func (i Interface) IPv4() (netip.Prefix, bool) {
	for _, prefix := range i.Addresses {
		if prefix.Addr().Is4() {
			return prefix, true
		}
	}
	return netip.Prefix{}, false
}

// Machine is a protocol entity. Its methods are never called concurrently.
type Machine interface {
	// Ports lists what the runtime opens before Start. A Port is an index into it,
	// and a nil one is not used.
	Ports() []Endpoint
	Start(now time.Time, out *Output)
	// Receive handles a packet, whose data is valid only during the call.
	Receive(now time.Time, packet Packet, out *Output)
	// Expire handles a timer set with Output.SetTimer.
	Expire(now time.Time, timer any, out *Output)
	// Tables shows the protocol's state to a person.
	Tables(now time.Time) []Table
}

// Settler is a Machine that needs time after Start before traffic flows. A lab
// waits for its fixed nodes to settle, then starts its mobiles and waits for them.
type Settler interface {
	Settled(now time.Time) bool
}

// Holder is a Machine that may keep users' packets for later. A run waits for
// them as it does for packets on a link.
type Holder interface {
	Held() int
}

// Table is protocol state for `testbed status NODE`.
type Table struct {
	Name    string     `json:"name"`
	Columns []string   `json:"columns"`
	Rows    [][]string `json:"rows"`
}
