package mip4

import "testing"

func TestCodes(t *testing.T) {
	for code, want := range map[Code]struct {
		text              string
		accepted, foreign bool
	}{
		CodeAccepted:                 {"0 accepted", true, false},
		CodeAcceptedNoSimultaneous:   {"1 accepted without simultaneous bindings", true, false},
		63:                           {"63 unknown code", false, false},
		64:                           {"64 no reason given", false, true},
		ForeignLifetimeTooLong:       {"69 lifetime too long", false, true},
		127:                          {"127 unknown code", false, true},
		128:                          {"128 no reason given", false, false},
		HomeEncapsulationUnavailable: {"139 encapsulation unavailable", false, false},
		ForeignInvalidHomeAgent:      {"194 invalid home agent address", false, true},
	} {
		if code.String() != want.text || code.Accepted() != want.accepted || code.FromForeignAgent() != want.foreign {
			t.Errorf("%v: accepted %v, foreign %v; want %+v", code, code.Accepted(), code.FromForeignAgent(), want)
		}
	}
}
