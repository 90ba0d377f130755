package spec

import "testing"

func TestSelectionComparesValuesAndNotSpellings(t *testing.T) {
	params := map[string]string{"delay": "20ms", "mode": "fast"}
	for _, c := range []struct {
		selection Selection
		want      bool
	}{
		{nil, true},
		{Selection{"delay": "0.02s", "mode": "fast"}, true},
		{Selection{"delay": "20ms", "mode": "slow"}, false},
		{Selection{"delay": "20"}, false},
	} {
		if c.selection.Selects(params) != c.want {
			t.Errorf("%v: want %v", c.selection, c.want)
		}
	}
}

func TestMistakesInSelections(t *testing.T) {
	wantRefused(t, busySite+"sweep: {delay: [5ms, 20ms]}\nexpect:\n  - {metric: voice.lost, ", []mistake{
		{"max: 0, when: ‸{dealy: 5ms}}", `unknown parameter "dealy" in when; did you mean "delay"?`},
		{"max: 0, when: ‸{delay: 6ms}}", "delay is never 6ms in the sweep"},
		{"below: ‸{hosts: 3}}", `"hosts", which is not swept`},
		{"above: ‸{}}", "above must name the other case"},
	})
}

func TestMetricNeedExistOnlyInTheSelectedCases(t *testing.T) {
	const guarded = "expect: [{metric: h5.rx_bytes, min: 1, when: {hosts: 5}}]\n"
	for name, c := range map[string]struct {
		text string
		set  []string
	}{
		"selected in one case":      {guarded + "sweep: {hosts: [1, 5]}", nil},
		"deselected by --set":       {guarded + "sweep: {hosts: [1, 5]}", []string{"hosts=1"}},
		"waiting for --set":         {guarded, nil},
		"named by the parameter":    {"expect: [{metric: h$hosts.rx_bytes, min: 1, when: {hosts: 5}}]", nil},
		"removed by a second --set": {"expect: [{metric: h3.rx_bytes, min: 1, when: {delay: 1s}}]", []string{"hosts=1"}},
		"added by a second --set":   {"expect: [{metric: h5.rx_bytes, min: 1, when: {delay: 1s}}]", []string{"hosts=5"}},
	} {
		t.Run(name, func(t *testing.T) {
			if run := runOf(t, busySite+c.text, c.set...); run.Expect[0].When.Selects(run.Params) {
				t.Errorf("the expectation applies to %v", run.Params)
			}
		})
	}
}

func TestMisspeltMetricIsAnErrorEvenIfNoCaseIsSelected(t *testing.T) {
	const want = `voice does not measure "lots"; did you mean "lost"?`
	mistakes := []mistake{
		{"expect: [{metric: ‸voice.lots, max: 0, when: {hosts: 5}}]", want},
		{"reference: [{metric: ‸voice.lots, value: 0, source: a paper, when: {hosts: 5}}]", want},
		{"charts: [{title: t, x: delay, y: [voice.sent, ‸voice.lots], when: {hosts: 5}}]", want},
		{"expect: [{metric: ‸h6.rx_bytes, min: 1, when: {hosts: 5}}]", `unknown flow or node "h6"`},
	}
	wantRefused(t, busySite+"sweep: {delay: [1ms, 2ms]}\n", mistakes)
	wantRefused(t, busySite+"sweep: {delay: [1ms, 2ms], hosts: [1, 5]}\n", mistakes)
	wantRefused(t, busySite+"sweep: {delay: [1ms, 2ms], hosts: [1, 5]}\n", mistakes, "hosts=1")
}
