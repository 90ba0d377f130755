// Package alarm gives the parts of a machine timers of their own, so that the
// machine need not know what each is for.
package alarm

import (
	"time"

	"testbed/nodes/internal/step"
)

// Clock is the time and the output of the call that a machine is in. Its parts
// share one.
type Clock struct{ step.Step }

// Alarm is a timer whose key is its own address. The zero value is not set.
type Alarm struct{ ring func() }

// IsSet reports whether it is yet to ring.
func (a *Alarm) IsSet() bool { return a.ring != nil }

// Set sets or moves an alarm.
func (c *Clock) Set(a *Alarm, after time.Duration, ring func()) {
	a.ring = ring
	c.After(after, a)
}

// Stop cancels those of the alarms that are set.
func (c *Clock) Stop(alarms ...*Alarm) {
	for _, a := range alarms {
		if a.IsSet() {
			a.ring = nil
			c.Out.StopTimer(a)
		}
	}
}

// Ring handles a timer that has expired, and reports whether it was an alarm.
func Ring(timer any) bool {
	a, is := timer.(*Alarm)
	if is && a.IsSet() {
		ring := a.ring
		a.ring = nil
		ring()
	}
	return is
}
