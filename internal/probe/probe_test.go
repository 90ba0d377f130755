package probe

import (
	"context"
	"math"
	"net/netip"
	"strings"
	"testing"
	"time"

	"golang.org/x/sys/unix"

	"testbed/internal/spec"
)

// loopback is a network of one node.
type loopback struct{}

func (loopback) Socket(_ context.Context, _ string, domain, kind, protocol int) (int, error) {
	return unix.Socket(domain, kind|unix.SOCK_CLOEXEC, protocol)
}

func (loopback) Locate(end string, _ *spec.Flow) (string, netip.Addr) {
	return end, netip.AddrFrom4([4]byte{127, 0, 0, 1})
}

func TestADropInTheProbesOwnSocketIsNotLoss(t *testing.T) {
	for _, cramped := range []bool{false, true} {
		f := &spec.Flow{Name: "f", Type: spec.UDP, From: []string{"a"}, To: []string{"b"}, IP: 4, Size: 100, Count: 100, Interval: spec.Duration(time.Second)}
		p, err := openDatagrams(t.Context(), loopback{}, f, 9000, 1)
		if err != nil {
			t.Fatal(err)
		}
		if cramped {
			if err := unix.SetsockoptInt(p.(*datagrams).sockets[1], unix.SOL_SOCKET, unix.SO_RCVBUF, 1); err != nil {
				t.Fatal(err)
			}
		}
		for origin, more := time.Now(), true; more; _, more = p.Next() {
			p.Fire(origin)
		}
		o := p.Finish()
		lost, known := o.Figures(nil)["lost"]
		if warned := strings.Contains(strings.Join(o.Warnings, " "), "its own socket"); known == cramped || lost != 0 || warned != cramped {
			t.Errorf("with a cramped socket %v: lost %v (known: %v), warnings %q", cramped, lost, known, o.Warnings)
		}
	}
}

func TestCallsComeAtTheMeanRateBetweenDistinctNodes(t *testing.T) {
	nodes := []string{"a", "b", "c"}
	s := newSchedule(&spec.Flow{From: nodes, To: nodes, Calls: 100, Count: 2, Interval: 20e6, Start: 1e9, Duration: 100e9}, 5, strings.Clone)
	pairs, short := map[[2]int]float64{}, 0.0
	for i, c := range s.calls {
		if pairs[[2]int{c.from, c.to}]++; i > 0 && c.at-s.calls[i-1].at < 10*time.Millisecond {
			short++
		}
	}
	n := float64(len(s.calls))
	if math.Abs(n-10_000) > 300 || math.Abs(short/n-(1-1/math.E)) > 0.02 || len(pairs) != 6 || s.calls[0].at < time.Second {
		t.Errorf("%v calls, %v sooner than the mean, pairs %v", n, short, pairs)
	}
	for seq := 1; seq < s.len(); seq++ {
		if s.due(s.packet(seq)) < s.due(s.packet(seq-1)) {
			t.Fatalf("packet %d is due before the one before it", seq)
		}
	}
}
