package experiment

import (
	"math"
	"time"

	"testbed/internal/kinds"
	"testbed/internal/lab/control"
	"testbed/internal/results"
)

// assess warns of whatever the machine, and not the files, put in the figures.
// The probes and the timeline report their own lateness.
func (t *trial) assess(status control.Status) {
	tolerance := t.tolerance()
	var worst *control.Direction
	var overruns uint64
	excess := func(d *control.Direction) time.Duration {
		return max(d.Counters.Detail.LateP99, d.Counters.Detail.LateMax/25)
	}
	for i := range status.Links {
		if d := &status.Links[i]; d.Counters.Detail != nil {
			overruns += d.Counters.Detail.DroppedOverrun
			if worst == nil || excess(d) > excess(worst) {
				worst = d
			}
		}
	}
	if worst != nil && excess(worst) > tolerance {
		t.warn("the link engine ran late: from %s to %s it held 1%% of the packets %.1f ms too long, and one %.1f ms",
			worst.From, worst.To, results.Milliseconds(worst.Counters.Detail.LateP99), results.Milliseconds(worst.Counters.Detail.LateMax))
	}
	if overruns > 0 {
		t.warn("the link engine could not keep up and dropped %d packets, which count as lost", overruns)
	}
	for _, n := range status.Nodes {
		if dropped := n.Counters[kinds.ReceiveOverruns]; dropped > 0 {
			t.warn("node %s could not keep up and dropped %d packets, which count as lost", n.Name, dropped)
		}
	}
	// Round strips the monotonic reading, and leaves the wall clock's.
	now := time.Now()
	if step := now.Round(0).Sub(t.origin.Round(0)) - now.Sub(t.origin); step.Abs() > tolerance {
		t.warn("the machine's clock was set by %.1f ms during the case, which is in some delays and times", results.Milliseconds(step))
	}
}

// tolerance is the lateness that would show: 5% of the shortest median delay,
// and at least a millisecond. Where no delay is measured, only a stall counts.
func (t *trial) tolerance() time.Duration {
	shortest := math.Inf(1)
	for _, f := range t.data.Flows {
		if median, measured := f.Figures(nil)["delay_p50_ms"]; measured {
			shortest = min(shortest, median)
		}
	}
	if math.IsInf(shortest, 1) {
		return 5 * time.Millisecond
	}
	return max(time.Duration(shortest*1e6/20), time.Millisecond)
}
