package spec

import (
	"maps"
	"slices"
	"strings"
)

// MaxCases limits a run, repeats included.
const MaxCases = 100_000

// Experiment is a run file with its sweep unfolded.
type Experiment struct {
	// Swept names the swept parameters, in the file's order.
	Swept []string
	// Points holds every combination of their values; the last varies fastest.
	Points []Point
}

// Point is a run and its topology, for one combination of parameters.
type Point struct {
	Topology *Topology `json:"topology,omitempty"`
	Run      *Run      `json:"run,omitempty"`
}

// Selection picks cases by the values of parameters.
type Selection map[string]string

// Selects reports whether parameters have all the selected values.
func (s Selection) Selects(params map[string]string) bool {
	for name, value := range s {
		if Canonical(params[name]) != Canonical(value) {
			return false
		}
	}
	return true
}

func (s Selection) String() string {
	var parts []string
	for _, name := range slices.Sorted(maps.Keys(s)) {
		parts = append(parts, name+"="+s[name])
	}
	return strings.Join(parts, " ")
}

// Load reads a file of either kind; one of the results is nil. Of a built-in
// name that both kinds have, it reads the run, which includes its topology.
func Load(reference string, set map[string]string) (*Topology, *Experiment, error) {
	var problems Problems
	kind := RunFile
	if _, err := open(RunFile, ".", reference); err != nil {
		kind = TopologyFile
	}
	src, root := load(kind, ".", reference, Position{File: "testbed"}, &problems)
	switch {
	case root == nil:
		return nil, nil, problems.Err()
	case isRun(root):
		experiment, err := experimentFrom(src, root, set, problems)
		return nil, experiment, err
	}
	topology, err := topologyFrom(src, root, set, problems)
	return topology, nil, err
}

// LoadRun reads a run by path or built-in name.
func LoadRun(reference string, set map[string]string) (*Experiment, error) {
	var problems Problems
	src, root := load(RunFile, ".", reference, Position{File: "testbed"}, &problems)
	if root == nil {
		return nil, problems.Err()
	}
	if root.get("nodes") != nil && root.get("topology") == nil {
		problems.Add(root.at, "this is a topology, not a run; build it with `testbed up`, or name it in a run file (see `testbed examples wan --run`)")
		return nil, problems.Err()
	}
	return experimentFrom(src, root, set, problems)
}

// unfolder reads a run file once for each combination of parameters.
type unfolder struct {
	problems               Problems
	runSource, topoSource  source
	runRoot, topoRoot      *value
	topoParams, runParams  map[string]string
	set                    map[string]string
	order                  []string
	played, everyValueSeen sweepDefinition
	traces                 map[string]*Trace
	used                   map[string]bool
}

func experimentFrom(src source, root *value, set map[string]string, problems Problems) (*Experiment, error) {
	u := &unfolder{problems: problems, runSource: src, runRoot: root, set: set, traces: map[string]*Trace{}, used: map[string]bool{}}
	u.runParams = readParams(root.get("params"), &u.problems)
	combinations := u.readSweep(root.get("sweep"))
	u.findTopology()
	u.topoParams = readParams(u.topoRoot.get("params"), &u.problems)
	if u.topoRoot != nil {
		checkOverrides(set, newScope(u.topoParams, u.runParams, u.combination(0)).names(), &u.problems)
	}

	experiment := &Experiment{Swept: u.order}
	for i := range combinations {
		point := u.point(u.combination(i))
		experiment.Points = append(experiment.Points, point)
		if first := experiment.Points[0].Run; point.Run.Repeat != first.Repeat || point.Run.Seed != first.Seed || point.Run.Name != first.Name {
			u.problems.Add(root.at, "name, repeat and seed cannot depend on a swept parameter")
		}
		if combinations*point.Run.Repeat > MaxCases {
			u.problems.Add(point.Run.Where("repeat"), "more than the limit of %d cases", MaxCases)
		}
		if len(u.problems) > 0 {
			break // the other combinations would mostly repeat them
		}
	}
	u.checkUse()
	return experiment, u.problems.Err()
}

// readSweep returns the number of combinations.
func (u *unfolder) readSweep(v *value) int {
	u.played, u.everyValueSeen = sweepDefinition{}, sweepDefinition{}
	if v == nil || v.shape == empty {
		return 1
	}
	if v.shape != mapping {
		u.problems.Add(v.at, "sweep must map parameters to lists, such as {delay: [5ms, 20ms]}")
	}
	combinations := 1
	for i, key := range v.keys {
		values := u.sweptValues(key, v.items[i])
		if !checkParamName(key, &u.problems) || len(values) == 0 {
			continue
		}
		if slices.Contains(slices.Concat(FlowColumns, []string{"case", "repeat", "flow", "metric", "value"}), key.text) {
			u.problems.Add(key.at, "a swept parameter becomes a column of the results, and %q is one already; rename it", key.text)
		}
		u.everyValueSeen[key.text] = values
		if pinned, ok := u.set[key.text]; ok {
			u.everyValueSeen[key.text], values = append(values, pinned), []string{pinned}
		}
		u.order, u.played[key.text] = append(u.order, key.text), values
		if combinations *= len(values); combinations > MaxCases {
			u.problems.Add(v.at, "more than the limit of %d cases", MaxCases)
			return 1
		}
	}
	return combinations
}

func (u *unfolder) sweptValues(key, v *value) (values []string) {
	if v.shape != list || len(v.items) == 0 {
		u.problems.Add(v.at, "the sweep of %s must be a list of values, such as [5ms, 20ms]", key.text)
		return []string{v.text}
	}
	seen := map[string]bool{}
	for _, item := range v.items {
		switch {
		case item.shape != scalar:
			u.problems.Add(item.at, "each value of %s must be a single value", key.text)
		case seen[Canonical(item.text)]:
			u.problems.Add(item.at, "%s is listed twice for %s; use repeat to play a case again", item.text, key.text)
		default:
			seen[Canonical(item.text)], values = true, append(values, item.text)
		}
	}
	return values
}

func (u *unfolder) combination(i int) map[string]string {
	values := map[string]string{}
	for _, name := range slices.Backward(u.order) {
		choices := u.played[name]
		values[name], i = choices[i%len(choices)], i/len(choices)
	}
	return values
}

func (u *unfolder) findTopology() {
	switch v := u.runRoot.get("topology"); {
	case v == nil: // reported as a missing key
	case v.shape == mapping:
		u.topoSource, u.topoRoot = u.runSource, v
	case v.shape != scalar:
		u.problems.Add(v.at, "topology must be a built-in name, a path, or a mapping with nodes and links")
	default:
		u.topoSource, u.topoRoot = load(TopologyFile, u.runSource.dir, v.text, v.at, &u.problems)
		if u.topoRoot != nil && isRun(u.topoRoot) {
			u.problems.Add(v.at, "%s is a run file, not a topology", v.text)
			u.topoRoot = nil
		}
	}
}

func (u *unfolder) point(swept map[string]string) Point {
	params := newScope(u.topoParams, u.runParams, swept, u.set)
	point := Point{Topology: &Topology{}, Run: &Run{Repeat: 1, Seed: 1}}
	if u.topoRoot != nil {
		point.Topology = newDecoder(&u.problems, params, u.topoSource.dir, u.traces).topology(u.topoRoot, u.topoSource.name)
	}
	d := newDecoder(&u.problems, params, u.runSource.dir, u.traces)
	d.decodeStruct(u.runRoot, "the run", point.Run)
	d.finishHeader(&point.Run.Header, point.Run.place, u.runSource.name)
	(&runChecker{d, point.Run, point.Topology, u.everyValueSeen}).check()
	point.Topology.Params = nil // the run has them, and topologies that come out alike stay alike
	maps.Copy(u.used, params.used)
	return point
}

// checkUse refuses a parameter that nothing reads. It is most likely
// misspelt, and a sweep over it would give the same case many times.
func (u *unfolder) checkUse() {
	if len(u.problems) > 0 {
		return // what was not understood may have used it
	}
	for _, section := range []*value{u.runRoot.get("params"), u.runRoot.get("sweep")} {
		if section == nil {
			continue
		}
		for _, key := range section.keys {
			if !u.used[key.text] {
				u.problems.Add(key.at, "nothing uses the parameter $%s%s", key.text, Suggest(key.text, slices.Sorted(maps.Keys(u.used))))
			}
		}
	}
}

// selection checks that a choice of cases names real parameters and values.
func (c *runChecker) selection(p place, key string, s Selection, sweptOnly bool) {
	for name, value := range s {
		values, swept := c.swept[name]
		switch _, defined := c.scope.texts[name]; {
		case sweptOnly && !swept:
			c.problems.Add(p.Where(key), "%s names %q, which is not swept%s", key, name, Suggest(name, slices.Sorted(maps.Keys(c.swept))))
		case !defined:
			c.problems.Add(p.Where(key), "unknown parameter %q in %s%s", name, key, Suggest(name, c.scope.names()))
		case swept && !slices.ContainsFunc(values, func(v string) bool {
			expanded, _ := newScope(c.scope.texts).expand(v)
			return Canonical(expanded) == Canonical(value)
		}):
			c.problems.Add(p.Where(key), "%s is never %s in the sweep%s", name, value, Suggest(value, values))
		}
	}
	if sweptOnly && len(s) == 0 && p.has(key) && c.sound(p) {
		c.problems.Add(p.Where(key), "%s must name the other case by its swept parameters, such as {queue: 1000}", key)
	}
}
