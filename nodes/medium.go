package nodes

import "encoding/json"

// Medium is what a kind's links and radio carry.
type Medium int

// The media.
const (
	// Frames are Ethernet, and the lab gives each link a subnet.
	Frames Medium = iota
	// ATMNetwork is cells, which the node's process alone handles. They have no subnet.
	ATMNetwork
	// ATMHost is cells too. The node, or each of its terminals, also has addresses
	// in the one subnet that the lab lays over its ATM network (RFC 2225).
	ATMHost
)

// Member is a node of the lab's ATM network, as its operator has it on file.
type Member struct {
	Name    Name
	Kind    string
	Options json.RawMessage
	Peers   []Name // at the other ends of its links
	// Hosts are the terminals of an ATMHost, or the node itself if it has no radio.
	Hosts []Terminal
}
