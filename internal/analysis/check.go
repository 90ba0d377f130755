package analysis

import (
	"cmp"
	"fmt"
	"math"
	"strconv"
	"strings"

	"testbed/internal/results"
	"testbed/internal/spec"
)

// Status is how a check came out.
type Status string

// The statuses.
const (
	Passed  Status = "passed"
	Failed  Status = "failed"
	Skipped Status = "skipped"
)

// Check is an expectation in one case, or a failure of the case itself.
type Check struct {
	// Case is the zero value for an expectation that applied to no case.
	Case results.Case
	// Expectation is a position in the run file's list, or -1 for a failure.
	Expectation int
	Status      Status
	Name        string
	// Wanted and Measured are phrases, with units. For a skipped check, Measured
	// is the reason.
	Wanted, Measured string
}

// Sentence says what was wanted and what was found.
func (c Check) Sentence() string {
	if c.Expectation < 0 || c.Status == Skipped {
		return c.Name + ": " + c.Measured
	}
	return fmt.Sprintf("%s: wanted %s, measured %s", c.Name, c.Wanted, c.Measured)
}

// Count returns how many checks came out a way.
func (a *Analysis) Count(status Status) (n int) {
	for _, check := range a.Checks {
		if check.Status == status {
			n++
		}
	}
	return n
}

// Doubtful returns how many cases have warnings.
func (a *Analysis) Doubtful() (n int) {
	for _, c := range a.Cases {
		if len(c.Warnings) > 0 {
			n++
		}
	}
	return n
}

func (a *Analysis) judge() {
	applied := map[int]bool{}
	for _, c := range a.Cases {
		for _, failure := range c.Failures {
			name, rest, _ := strings.Cut(failure, ": ")
			a.Checks = append(a.Checks, Check{Case: c, Expectation: -1, Status: Failed, Name: name, Measured: rest})
		}
		run := a.PointOf(c.Number).Run
		for i := range run.Expect {
			e := &run.Expect[i]
			if other := relativeTo(e); !e.When.Selects(run.Params) || other != nil && other.Selects(c.Params) {
				continue
			}
			check, isOrder := a.measured[c.Number].events[i]
			if check.Wanted = wanted(e); !isOrder {
				a.checkNumber(&check, c, e, i)
			}
			check.Case, check.Expectation, check.Name = c, i, name(e)
			a.Checks, applied[i] = append(a.Checks, check), true
		}
	}
	for i := range a.Run.Expect {
		if e := &a.Run.Expect[i]; !applied[i] {
			a.Checks = append(a.Checks, Check{Expectation: i, Status: Skipped, Name: name(e), Wanted: wanted(e), Measured: "it applies to none of these cases"})
		}
	}
}

// relativeTo returns the case that an expectation compares with, if any.
func relativeTo(e *spec.Expectation) spec.Selection {
	if len(e.Below) > 0 {
		return e.Below
	}
	if len(e.Above) > 0 {
		return e.Above
	}
	return nil
}

func (a *Analysis) checkNumber(check *Check, c results.Case, e *spec.Expectation, position int) {
	valueIn := func(c results.Case) Value {
		if e.Events != nil {
			return a.lookUp(c, eventsKey(position))
		}
		return a.Value(c, e.Metric, e.During)
	}
	value := valueIn(c)
	check.Measured = Quantity(value.Number, e.Metric)
	// Comparisons with NaN are false, so what was not measured never passes.
	holds := value.Measured() && (e.Min == nil || value.Number >= e.Min.Value) && (e.Max == nil || value.Number <= e.Max.Value)
	if selection := relativeTo(e); selection != nil {
		theirs := Value{math.NaN(), true}
		if other, found := a.counterpart(c, selection); found {
			theirs = valueIn(other)
			check.Measured += fmt.Sprintf(" against %s in case %d", Quantity(theirs.Number, e.Metric), other.Number)
		}
		lead := results.Round(value.Number - theirs.Number)
		if len(e.Below) > 0 {
			lead = -lead
		}
		value.Pending = value.Pending || theirs.Pending && holds
		holds = holds && (e.By == nil && lead > 0 || e.By != nil && lead >= e.By.Value)
	}
	switch {
	case value.Pending:
		check.Status, check.Measured = Skipped, "it needs a case that is not in this result"
	case holds:
		check.Status = Passed
	default:
		check.Status = Failed
	}
}

// Quantity spells a metric's value with its unit and every digit.
func Quantity(value float64, metric string) string {
	if math.IsNaN(value) {
		return "nothing"
	}
	number := strconv.FormatFloat(value+0, 'f', -1, 64)
	if unit := spec.UnitOf(metric); unit != "%" {
		return strings.TrimSpace(number + " " + unit)
	}
	return number + "%"
}

func name(e *spec.Expectation) string {
	subject := e.Metric
	if e.Events != nil {
		subject = "count of " + e.Events.String()
	} else if e.Order != nil {
		subject = "order of events"
	}
	return cmp.Or(e.Name, subject+e.During.Suffix())
}

func wanted(e *spec.Expectation) string {
	var parts []string
	quantity := func(b *spec.Bound) string { return Quantity(b.Value, e.Metric) }
	switch {
	case e.Order != nil:
		for i := range e.Order {
			parts = append(parts, e.Order[i].String())
		}
		return strings.Join(parts, " → ") + map[bool]string{true: ", and no other"}[e.Exactly]
	case e.Min != nil && e.Max != nil && e.Min.Value == e.Max.Value:
		parts = append(parts, quantity(e.Min))
	case e.Min != nil && e.Max != nil:
		parts = append(parts, fmt.Sprintf("between %v and %s", e.Min, quantity(e.Max)))
	case e.Min != nil:
		parts = append(parts, "at least "+quantity(e.Min))
	case e.Max != nil:
		parts = append(parts, "at most "+quantity(e.Max))
	}
	if other := relativeTo(e); other != nil {
		phrase := fmt.Sprintf("%s than with %v", map[bool]string{true: "lower", false: "higher"}[len(e.Below) > 0], other)
		if e.By != nil {
			phrase += " by " + quantity(e.By)
		}
		parts = append(parts, phrase)
	}
	return strings.Join(parts, " and ")
}
