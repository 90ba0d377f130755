package spec

import "testing"

func TestEventPatternsMatch(t *testing.T) {
	for pattern, want := range map[string]bool{
		"tunnel-mtu":                     true,
		"started":                        false,
		"{event: [started, tunnel-mtu]}": true,
		"{event: tunnel-mtu, node: 't*', peer: t2, detail: 38}": true,
		"{event: tunnel-mtu, node: t2}":                         false,
		"{event: tunnel-mtu, subject: a}":                       false,
		"{event: tunnel-mtu, detail: 1500}":                     false,
		"{event: tunnel-mtu, node: h}":                          false, // a group of none
	} {
		events := runOf(t, busySite+"expect: [{min: 1, events: "+pattern+"}]", "hosts=0").Expect[0].Events
		if events.Matches("tunnel-mtu", "t1", "t2", "", "1380") != want {
			t.Errorf("%v: want %v", events, want)
		}
	}
}

// A pattern that could never match would pass every "max: 0".
func TestMistakesInEventPatterns(t *testing.T) {
	wantRefused(t, busySite+"expect:\n  - max: 0\n    events: ", []mistake{
		{"‸exitted", `unknown event "exitted"; did you mean "exited"?`},
		{`‸""`, `unknown event ""`},
		{"{event: ‸[]}", "event needs at least one name"},
		{"‸{node: a}", `lacks "event"`},
		{"{event: exited, node: ‸c}", `unknown node "c"`},
		{"{event: exited, peer: ‸[]}", "peer names no node"},
	})
}
