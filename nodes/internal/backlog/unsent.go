package backlog

import (
	"iter"
	"time"

	"testbed/nodes/internal/step"
)

const (
	// DroppedUnregistered counts a mobile's packets that no registration came for.
	DroppedUnregistered = "dropped_unregistered"
	patience            = 10 * time.Second
)

// Unsent is the packets of a mobile's programs, which wait a while for it to register.
type Unsent struct {
	queue Queue
	timer step.Alarm
}

// Keep keeps a packet, or counts it as dropped if there are limit already.
func (u *Unsent) Keep(in *step.Step, datagram []byte, limit int) {
	if !u.queue.Push(datagram, limit) {
		in.Count(step.DroppedBufferFull)
	} else if !u.timer.IsSet() {
		in.Set(&u.timer, patience, func() { u.Drop(in) })
	}
}

// Take returns the packets, to be sent.
func (u *Unsent) Take(in *step.Step) iter.Seq2[uint32, []byte] {
	in.Stop(&u.timer)
	return u.queue.Take()
}

// Drop gives the packets up.
func (u *Unsent) Drop(in *step.Step) {
	in.Stop(&u.timer)
	in.Out.Count(DroppedUnregistered, u.queue.Clear())
}

// Len returns the number of packets kept.
func (u *Unsent) Len() int { return u.queue.Len() }
