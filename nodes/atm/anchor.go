package atm

import (
	"slices"
	"time"

	"testbed/internal/wire/atm"
	"testbed/internal/wire/q2931"
	"testbed/nodes/atm/internal/port"
)

// handoverPatience is how long a call outlives the failure of its way to a mobile.
const handoverPatience = 2 * time.Second

// anchor is a mobile's end of a call, at the switch in whose zone it was connected.
// Wherever the mobile goes, it calls that switch to be joined to the call again.
type anchor struct {
	key       anchorKey
	call      *call
	side      int
	handovers uint32
}

type anchorKey struct {
	call   q2931.CallID
	mobile atm.ESI
}

// dropAnchors anchors each side of a new call that leads to a base station.
func (c *call) dropAnchors() {
	for side, party := range []atm.Address{calling: c.setup.Calling, called: c.setup.Called} {
		if c.setup.Handover == 0 && slices.Contains(c.stations, c.legs[side].Port) {
			a := &anchor{key: anchorKey{c.setup.ID, party.ESI}, call: c, side: side}
			c.anchored[side], c.anchors[a.key] = a, a
		}
	}
}

func (c *call) weighAnchors() {
	for _, a := range c.anchored {
		if a != nil && c.anchors[a.key] == a {
			delete(c.anchors, a.key)
		}
	}
}

// splice puts the leg of a handover in place of the one that led to the mobile.
// Cells still on the old way are lost, and so none arrives out of order.
func (c *call) splice() {
	a, leg := c.anchors[anchorKey{c.setup.ID, c.setup.Calling.ESI}], c.legs[calling]
	if a == nil || c.setup.Handover <= a.handovers {
		c.refuse(q2931.InvalidReference)
		return
	}
	held := a.call
	held.detach(a.side)
	held.legs[a.side], leg.Handler, a.handovers = leg, held, c.setup.Handover
	leg.Connect(q2931.Message{})
	if other := held.legs[1-a.side]; other != nil {
		port.Join(leg, other)
		held.timer.Stop()
	}
	c.Report(eventHandover, leg.Port.Peer, c.name(c.setup.Calling), "to the zone of "+c.place(c.setup.Calling.Prefix))
}
