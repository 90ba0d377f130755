package nodes

import (
	"net/netip"
	"time"
)

// Role is what a kind does by radio.
type Role int

// The roles.
const (
	Wired Role = iota
	// Station may have a cell. Its process alone handles the cell's frames,
	// unless the cell is its home link.
	Station
	// Mobile is in one cell at a time. Its machine is a Radio.
	Mobile
)

// Terminal is one of the subscribers that a mobile node stands for. Each has its
// own Ethernet address, and moves on its own. Where a node has several, a
// broadcast reaches each of them as a frame to its own address.
type Terminal struct {
	Name string
	MAC  MAC
	// Addresses are on the home link of its node's Homed options.
	Addresses []netip.Prefix
}

// Signal is what a terminal's own radio can tell it.
type Signal struct {
	Terminal int  // an index into Config.Terminals
	On       bool // it is switched on
	Attached bool // it is in a cell, and not in the gap of a handover
	// StationKind is the kind of its cell's station, as a radio knows which
	// system it hears.
	StationKind string
}

// Radio is the Machine of a mobile. Its terminals are off until their first
// Signal, which follows Start.
type Radio interface {
	Signal(now time.Time, signal Signal, out *Output)
}

// HomeLink is the options of a kind that is home to mobiles.
type HomeLink interface {
	// HomeLinkTo names the neighbour whose link is the home link. Without one it
	// is the node's cell or, failing that, a network with nobody else on it.
	HomeLinkTo() Name
}

// Homed is the options of a mobile whose terminals have addresses on a home link.
type Homed interface {
	// HomeNode names a node whose options are a HomeLink.
	HomeNode() Name
}

// IPVersion is a HomeLink or a Homed that is not for IPv4. A mobile's must be
// that of its home.
type IPVersion interface {
	// IPVersion returns 6, or 0 for a link that is home to nobody.
	IPVersion() int
}

// Gateway is the options of a kind that gives mobiles addresses from pools,
// which the lab routes to it.
type Gateway interface {
	// Pools returns prefixes by access point. The gateway has the first address of
	// an IPv4 pool and the first /64 of an IPv6 one.
	Pools() map[string][]netip.Prefix
}

// Subscriber is the options of a mobile that is not Homed. Its terminals have
// addresses reserved in the pools of the first Gateway with its access point.
type Subscriber interface {
	AccessPoint() string
}
