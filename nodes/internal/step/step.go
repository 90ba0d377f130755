// Package step has the small things that the machines of every family need, first
// of all the time and the output of the call that they are in. It knows no mobility
// protocol.
package step

import (
	"cmp"
	"encoding/binary"
	"fmt"
	"maps"
	"math/rand/v2"
	"net/netip"
	"slices"
	"time"

	"testbed/internal/wire/ethernet"
	"testbed/nodes"
)

// Counters that every family has.
const (
	DroppedMalformed   = "dropped_malformed"
	DroppedUnknown     = "dropped_unknown"
	DroppedUnauthentic = "dropped_unauthentic"
	DroppedBufferFull  = "dropped_buffer_full"
)

// Step is the call that a machine is in. Its parts share one.
type Step struct {
	Now time.Time
	Out *nodes.Output
}

// Begin starts a call.
func (s *Step) Begin(now time.Time, out *nodes.Output) { s.Now, s.Out = now, out }

// Count adds one to a counter.
func (s *Step) Count(counter string) { s.Out.Count(counter, 1) }

// Report records an event. The zero address is no peer, or no subject.
func (s *Step) Report(event string, peer, subject netip.Addr, detail string) {
	s.Out.Report(nodes.Event{Name: event, Peer: Named(peer), Subject: Named(subject), Detail: detail})
}

// Random returns a node's chance, which differs at each start.
func Random(config nodes.Config) *rand.Rand {
	return rand.New(rand.NewPCG(config.Seed, uint64(config.Restarts)))
}

// HostRoute returns the prefix that has one address alone.
func HostRoute(address netip.Addr) netip.Prefix { return netip.PrefixFrom(address, address.BitLen()) }

// Ends reads the addresses of an IPv4 or IPv6 datagram; they are invalid if it is neither.
func Ends(datagram []byte) (source, destination netip.Addr) {
	switch {
	case len(datagram) >= 20 && datagram[0]>>4 == 4:
		return netip.AddrFrom4([4]byte(datagram[12:])), netip.AddrFrom4([4]byte(datagram[16:]))
	case len(datagram) >= 40 && datagram[0]>>4 == 6:
		return netip.AddrFrom16([16]byte(datagram[8:])), netip.AddrFrom16([16]byte(datagram[24:]))
	}
	return source, destination
}

// ByAddress returns a map's keys in order, so that what follows does not depend on chance.
func ByAddress[V any](m map[netip.Addr]V) []netip.Addr {
	return slices.SortedFunc(maps.Keys(m), netip.Addr.Compare)
}

// InOrder returns a map's values by key, for the same reason.
func InOrder[K cmp.Ordered, V any](m map[K]V) (values []V) {
	for _, key := range slices.Sorted(maps.Keys(m)) {
		values = append(values, m[key])
	}
	return values
}

// Names joins lists of counters or events, each once.
func Names(lists ...[]string) []string {
	return slices.Compact(slices.Sorted(slices.Values(slices.Concat(lists...))))
}

// SendFrame sends an Ethernet frame.
func SendFrame(out *nodes.Output, port nodes.Port, header ethernet.Header, payload []byte) {
	encoded := header.Bytes()
	out.Send(port, encoded[:], payload)
}

// SendIP sends a frame with a datagram of either version.
func SendIP(out *nodes.Output, port nodes.Port, from, to nodes.MAC, datagram []byte) {
	header := ethernet.Header{Destination: to, Source: from, Type: ethernet.TypeIPv4}
	if len(datagram) > 0 && datagram[0]>>4 == 6 {
		header.Type = ethernet.TypeIPv6
	}
	SendFrame(out, port, header, datagram)
}

// IMSI is a terminal's identity. 001 01 is the test network, and the rest is unique
// as its Ethernet address is.
func IMSI(t nodes.Terminal) string {
	return fmt.Sprintf("00101%010d", binary.BigEndian.Uint32(t.MAC[2:]))
}

// NewTable returns a table with no rows, which in JSON are a list and not null.
func NewTable(name string, columns ...string) nodes.Table {
	return nodes.Table{Name: name, Columns: columns, Rows: [][]string{}}
}

// Remaining spells a lifetime for a table.
func Remaining(now, until time.Time) string {
	return max(until.Sub(now), 0).Round(time.Second).String()
}

// Named spells an address for an event, with nothing for none.
func Named(address netip.Addr) string {
	if !address.IsValid() {
		return ""
	}
	return address.String()
}

// Shown spells an address for a table, with a dash for none.
func Shown(address netip.Addr) string { return cmp.Or(Named(address), "-") }
