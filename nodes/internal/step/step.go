// Package step spares a machine from passing the time and the output of the call
// that it is in to each of its methods. It knows no protocol.
package step

import (
	"maps"
	"net/netip"
	"slices"
	"time"

	"testbed/nodes"
)

// Step is the call that a machine is in.
type Step struct {
	Now time.Time
	Out *nodes.Output
}

// Begin starts a call.
func (s *Step) Begin(now time.Time, out *nodes.Output) { s.Now, s.Out = now, out }

// Count adds one to a counter.
func (s *Step) Count(counter string) { s.Out.Count(counter, 1) }

// After sets a timer.
func (s *Step) After(d time.Duration, timer any) { s.Out.SetTimer(timer, s.Now.Add(d)) }

// Report records an event. The zero address is no peer, or no subject.
func (s *Step) Report(event string, peer, subject netip.Addr, detail string) {
	e := nodes.Event{Name: event, Detail: detail}
	if peer.IsValid() {
		e.Peer = peer.String()
	}
	if subject.IsValid() {
		e.Subject = subject.String()
	}
	s.Out.Report(e)
}

// HostRoute returns the prefix that has one address alone.
func HostRoute(address netip.Addr) netip.Prefix { return netip.PrefixFrom(address, address.BitLen()) }

// ByAddress returns a map's keys in order, so that what follows does not depend on chance.
func ByAddress[V any](m map[netip.Addr]V) []netip.Addr {
	return slices.SortedFunc(maps.Keys(m), netip.Addr.Compare)
}

// Remaining spells a lifetime for a table.
func Remaining(now, until time.Time) string {
	return max(until.Sub(now), 0).Round(time.Second).String()
}

// Shown spells an address for a table, with a dash for none.
func Shown(address netip.Addr) string {
	if !address.IsValid() {
		return "-"
	}
	return address.String()
}
