package report

import (
	"encoding/xml"
	"io"
	"strings"

	"testbed/internal/analysis"
	"testbed/internal/results"
)

type junitTally struct {
	Name     string `xml:"name,attr"`
	Tests    int    `xml:"tests,attr"`
	Failures int    `xml:"failures,attr"`
	Errors   int    `xml:"errors,attr"`
	Skipped  int    `xml:"skipped,attr"`
}

type junitFile struct {
	XMLName xml.Name `xml:"testsuites"`
	junitTally
	Suites []*junitSuite `xml:"testsuite"`
}

type junitSuite struct {
	junitTally
	Seconds  float64     `xml:"time,attr"`
	Tests    []junitTest `xml:"testcase"`
	Warnings string      `xml:"system-err,omitempty"`
}

type junitTest struct {
	Name    string        `xml:"name,attr"`
	Class   string        `xml:"classname,attr"`
	Failure *junitMessage `xml:"failure"`
	Error   *junitMessage `xml:"error"`
	Skipped *junitMessage `xml:"skipped"`
	Output  string        `xml:"system-out,omitempty"`
}

type junitMessage struct {
	Message string `xml:"message,attr"`
	Text    string `xml:",chardata"`
}

func (f *junitFile) add(suite *junitSuite, test junitTest) {
	test.Class = suite.Name
	suite.Tests = append(suite.Tests, test)
	for _, tally := range []*junitTally{&f.junitTally, &suite.junitTally} {
		tally.Tests++
		switch {
		case test.Failure != nil:
			tally.Failures++
		case test.Error != nil:
			tally.Errors++
		case test.Skipped != nil:
			tally.Skipped++
		}
	}
}

// writeJUnit makes a suite of each case, and a test of each expectation in it.
func writeJUnit(w io.Writer, a *analysis.Analysis) error {
	file := &junitFile{junitTally: junitTally{Name: a.Run.Name}}
	whole := &junitSuite{junitTally: junitTally{Name: a.Run.Name}}
	suites := map[int]*junitSuite{0: whole}
	for _, c := range a.Cases {
		suite := &junitSuite{junitTally: junitTally{Name: a.Run.Name + " " + a.Label(c)}, Seconds: c.Seconds, Warnings: strings.Join(c.Warnings, "\n")}
		suites[c.Number], file.Suites = suite, append(file.Suites, suite)
		if len(a.Run.Expect) == 0 && len(c.Failures) == 0 { // CI systems take a file with no test for a fault
			file.add(suite, junitTest{Name: "the case runs"})
		}
	}
	for _, check := range a.Checks {
		test := junitTest{Name: check.Name}
		if check.Wanted != "" {
			test.Name += ": " + check.Wanted
		}
		switch check.Status {
		case analysis.Failed:
			test.Failure = &junitMessage{check.Sentence(), check.Sentence()}
		case analysis.Skipped:
			test.Skipped = &junitMessage{Message: check.Measured}
		case analysis.Passed:
			test.Output = "measured " + check.Measured
		}
		file.add(suites[check.Case.Number], test)
	}
	if missing := a.Missing(); len(missing) > 0 {
		file.add(whole, junitTest{Name: "the run completes", Error: &junitMessage{Message: "the result lacks " + results.ListCases(missing)}})
	}
	if len(whole.Tests) > 0 {
		file.Suites = append(file.Suites, whole)
	}
	encoded, err := xml.MarshalIndent(file, "", "  ")
	if err == nil {
		_, err = io.WriteString(w, xml.Header+string(encoded)+"\n")
	}
	return err
}
