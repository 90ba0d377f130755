package analysis

import (
	"fmt"
	"maps"
	"math"
	"slices"
	"strings"

	"testbed/internal/results"
	"testbed/internal/spec"
)

// Verdict is what a change in a metric means.
type Verdict string

// The verdicts.
const (
	Same      Verdict = "same"
	Better    Verdict = "better"
	Regressed Verdict = "regressed"
	Changed   Verdict = "changed" // neither way is better
	Added     Verdict = "new"
)

// Difference is one metric in two results, each a mean over the repeats.
type Difference struct {
	Params   string // the swept values
	Metric   string
	Old, New float64 // NaN if not measured
	Verdict  Verdict
}

// judgement says which way a figure improves, and what change is only noise.
type judgement struct {
	sign  float64 // +1 if higher is better, -1 if lower is, 0 if neither
	noise float64
}

// The emulator times a packet to a quarter of a millisecond; its worst few
// packets show the machine's stalls. delay_max_ms is one packet, and is not judged.
var judgements = map[string]judgement{
	"received": {1, 0}, "goodput_mbps": {1, 0},
	"lost": {-1, 0}, "loss_pct": {-1, 0}, "duplicated": {-1, 0}, "reordered": {-1, 0},
	"delay_min_ms": {-1, 0.25}, "delay_p50_ms": {-1, 0.25}, "delay_mean_ms": {-1, 0.25}, "jitter_ms": {-1, 0.25},
	"delay_p99_ms": {-1, 5}, "longest_gap_ms": {-1, 5}, "delay_max_ms": {0, 5},
}

func judgementOf(metric string, run *spec.Run) judgement {
	if own := run.Metric(metric); own != nil {
		j := judgement{sign: map[string]float64{"higher": 1, "lower": -1}[own.Better]}
		if spec.UnitOf(metric) == "ms" {
			j.noise = judgements["delay_p50_ms"].noise
		}
		return j
	}
	if owner, figure := spec.SplitMetric(metric); run.Flow(owner) != nil {
		return judgements[figure]
	}
	return judgement{}
}

type metricKey struct{ params, metric string }

type mean struct {
	label  string
	sum, n float64
}

func (m mean) value() float64 { return m.sum / m.n } // NaN if there is none

// means averages each metric over the repeats. It groups cases by the swept
// parameters that both results have.
func means(r *results.Result, swept []string) (order []metricKey, all map[metricKey]mean, err error) {
	all = map[metricKey]mean{}
	for _, c := range r.Cases {
		metrics, err := r.Metrics(c)
		if err != nil {
			return nil, nil, err
		}
		params, canonical := spec.Selection{}, spec.Selection{}
		for _, name := range swept {
			value := r.PointOf(c.Number).Run.Params[name]
			params[name], canonical[name] = value, spec.Canonical(value)
		}
		for _, metric := range metrics {
			key := metricKey{canonical.String(), metric.Name}
			m, seen := all[key]
			if m.label = params.String(); !seen {
				order = append(order, key)
			}
			if !math.IsNaN(metric.Value) {
				m.sum, m.n = m.sum+metric.Value, m.n+1
			}
			all[key] = m
		}
	}
	return order, all, nil
}

// Compare sets two results side by side. A metric regresses if it gets worse by
// more than a share of its old value and more than noise, or is no longer
// measured. With patterns, only the metrics that match one are compared.
func Compare(before, after *results.Result, tolerance float64, patterns []string) (differences []Difference, err error) {
	swept := slices.Compact(slices.Sorted(slices.Values(slices.Concat(before.Swept, after.Swept))))
	order, olds, err := means(before, swept)
	if err != nil {
		return nil, err
	}
	added, news, err := means(after, swept)
	if err != nil {
		return nil, err
	}
	order = append(order, slices.DeleteFunc(added, func(key metricKey) bool { _, known := olds[key]; return known })...)
	unused, shared := map[string]bool{}, false
	for _, pattern := range patterns {
		unused[pattern] = true
	}
	for _, key := range order {
		wanted := len(patterns) == 0
		for _, pattern := range patterns {
			if spec.Matches(pattern, key.metric) {
				wanted = true
				delete(unused, pattern)
			}
		}
		old, now := olds[key], news[key]
		if wanted && old.n+now.n > 0 {
			d := Difference{Params: max(old.label, now.label), Metric: key.metric, Old: old.value(), New: now.value()}
			d.Verdict = judgementOf(key.metric, before.Run).verdict(d.Old, d.New, tolerance)
			differences, shared = append(differences, d), shared || old.n > 0 && now.n > 0
		}
	}
	switch {
	case len(unused) > 0:
		return nil, results.Blame(fmt.Errorf("no metric matches %s", strings.Join(slices.Sorted(maps.Keys(unused)), ", ")))
	case !shared:
		return nil, results.Blame(fmt.Errorf("%s and %s have no metric in common under the same swept values", before.Dir, after.Dir))
	}
	return differences, nil
}

func (j judgement) verdict(old, now, tolerance float64) Verdict {
	switch change := now - old; {
	case math.IsNaN(old):
		return Added
	case math.IsNaN(now):
		return Regressed
	case math.Abs(change) <= max(tolerance*math.Abs(old), j.noise):
		return Same
	case j.sign == 0:
		return Changed
	case j.sign*change > 0:
		return Better
	}
	return Regressed
}
