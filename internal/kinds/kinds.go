// Package kinds lists the kinds of node. It is the one place that knows them all.
package kinds

import (
	"slices"

	"testbed/nodes"
	"testbed/nodes/atm"
	"testbed/nodes/cdma"
	"testbed/nodes/mip4"
	"testbed/nodes/mip6"
	"testbed/nodes/tunnel"
	"testbed/nodes/umts"
)

// The kinds that are the kernel's own IP stack or bridge, with no process.
var (
	Host   = &nodes.Kind{Name: "host", Doc: "An end system: the kernel's IP stack, not forwarding."}
	Router = &nodes.Kind{Name: "router", Doc: "The kernel's IP stack, forwarding.", Forwards: true}
	Switch = &nodes.Kind{Name: "switch", Doc: "The kernel's Ethernet bridge. It has no address.", Role: nodes.Station}
)

// All lists every kind.
var All = slices.Concat([]*nodes.Kind{
	Host, Router, Switch,
	tunnel.Kind(),
	mip4.Mobile(), mip4.ForeignAgent(), mip4.HomeAgent(),
}, umts.Kinds(), mip6.Kinds(), cdma.Kinds(), atm.Kinds())

// Find returns the kind with a name, or nil.
func Find(name string) *nodes.Kind {
	for _, kind := range All {
		if kind.Name == name {
			return kind
		}
	}
	return nil
}

// Counters that the runtime keeps for every node process.
const (
	// SendErrors counts packets that the node's kernel would not take.
	SendErrors = "send_errors"
	// ReceiveOverruns counts packets dropped because the process did not read
	// them in time: a fault of the emulator, not of the network.
	ReceiveOverruns = "receive_overruns"
	// Wakeups counts the process's turns on a processor, and WaitedMicros the time
	// that it has waited for them, which is in the delay of its packets.
	Wakeups      = "wakeups"
	WaitedMicros = "waited_us"
)

// Counters lists the counters of a kind's process.
func Counters(kind *nodes.Kind) []string {
	return append([]string{SendErrors, ReceiveOverruns, Wakeups, WaitedMicros}, kind.Counters...)
}
