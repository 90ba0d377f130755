package spec

import (
	"fmt"
	"strings"
	"testing"
)

func TestParametersExpand(t *testing.T) {
	params := newScope(map[string]string{
		"d": "20ms", "n": "3", "sum": "1s+1s", "twice": "$d * 2", "ports": "5201-5210", "words": "two words", "price": "$$d",
	})
	for text, want := range map[string]string{
		"$d": "20ms", "${n}0ms": "30ms", "h$n.x": "h3.x", "$sum * 2": "2s * 2", "$twice": "40ms",
		"$ports": "5201-5210", "$words": "two words", "$$d": "$d", "$price": "$d", "$(date) $1 $": "$(date) $1 $",
	} {
		if got, err := params.expand(text); err != nil || got != want {
			t.Errorf("%q became %q, %v; want %q", text, got, err, want)
		}
	}
}

func TestLaterDefinitionsOfAParameterWin(t *testing.T) {
	const text = `
topology:
  params: {w: 1, x: 1, y: 1, z: 1}
  nodes: {a: {kind: host, command: [echo, $w, $x, $y, $z]}}
params: {x: 2, y: 2, z: 2}
sweep: {y: [3], z: [3]}
duration: 1s
`
	point := experimentOf(t, text, "z=4").Points[0]
	wantJSON(t, point.Topology.Nodes[0].Command, `["echo","1","2","3","4"]`)
	wantJSON(t, point.Run.Params, `{"w":"1","x":"2","y":"3","z":"4"}`)
}

func TestSetReachesParametersThatDependOnIt(t *testing.T) {
	topology := topologyOf(t, pair+"params: {rtt: 10ms, d: $rtt / 2}\nlinks: [{ends: [a, b], delay: $d}]", "rtt=1s")
	wantJSON(t, topology.Params, `{"d":"500ms","rtt":"1s"}`)
	wantJSON(t, topology.Links[0].Delay, `"500ms"`)
}

func TestSetMayReplaceTheOnlyUseOfAParameter(t *testing.T) {
	for _, definition := range []string{"params: {rtt: 10ms, delay: $rtt / 2}", "params: {rtt: 10ms}\nsweep: {delay: [1ms, $rtt]}"} {
		wantJSON(t, runOf(t, busySite+definition, "delay=7ms").Params["delay"], `"7ms"`)
	}
}

func TestMistakesInParameters(t *testing.T) {
	doubling := "params:\n  p0: " + strings.Repeat("x", 100)
	for i := range 60 {
		doubling += fmt.Sprintf("\n  p%d: $p%d$p%[2]d", i+1, i)
	}
	wantRefused(t, pair, []mistake{
		{"params: {delay: 1ms}\nlinks: [{ends: [a, b], delay: ‸$dealy}]", `unknown parameter $dealy; did you mean "delay"?`},
		{"params: {base: 1ms, unused: ‸$bsae}", `parameter unused: unknown parameter $bsae; did you mean "base"?`},
		{"params: {d: $e, e: ‸$nothing}\nlinks: [{ends: [a, b], delay: $d, jitter: $d}]", "parameter e: unknown parameter $nothing"},
		{"params: {x: ‸$y, y: $x}", "parameter x: it is defined in terms of itself"},
		{doubling, "past the limit of 64 kB"},
		{"params: {‸a-b: 1}", `"a-b" cannot name a parameter`},
		{"params: {x: ‸[1, 2]}", "parameter x must have a single value"},
		{"params: ‸[x]", "params must be a mapping"},
	})
	wantRefused(t, busySite, []mistake{
		{"params: {‸dealy: 1ms}", `nothing uses the parameter $dealy; did you mean "delay"?`},
		{"sweep: {delay: ‸[1ms, $nothing]}", "parameter delay: unknown parameter $nothing"},
	})
}

func TestMistakesInSetAreBlamedOnTheFlag(t *testing.T) {
	for set, want := range map[string]string{
		"dealy=1ms":    `--set: unknown parameter "dealy"; did you mean "delay"?`,
		"delay=$dealy": `--set: parameter delay: unknown parameter $dealy`,
	} {
		for _, text := range []string{pair + "params: {delay: 1ms}", busySite} {
			if got := problemsOf(t, text, set); len(got) != 1 || !strings.HasPrefix(got.Error(), want) {
				t.Errorf("got %v, want %s", got, want)
			}
		}
	}
}
