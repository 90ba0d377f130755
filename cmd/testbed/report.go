package main

import (
	"errors"
	"fmt"
	"os"

	"github.com/urfave/cli/v2"

	"testbed/internal/analysis"
	"testbed/internal/lab/control"
	"testbed/internal/report"
	"testbed/internal/results"
	"testbed/internal/spec"
)

// finish writes and prints a store's report. The error says if a check failed.
func finish(store *results.Store) error {
	a, err := report.Finish(store)
	if a == nil {
		return err
	}
	fmt.Print(report.Text(a, fancy(os.Stdout)))
	addToJobSummary(report.Markdown(a))
	if err == nil && a.Count(analysis.Failed) > 0 {
		return exitStatus(exitFailed)
	}
	return err
}

// addToJobSummary writes to the page of a GitHub Actions job, if this is one.
func addToJobSummary(markdown string) {
	path := os.Getenv("GITHUB_STEP_SUMMARY")
	if path == "" {
		return
	}
	file, err := os.OpenFile(path, os.O_WRONLY|os.O_APPEND|os.O_CREATE, 0o666)
	if err == nil {
		_, err = file.WriteString(markdown)
		err = errors.Join(err, file.Close())
	}
	if err != nil {
		say("testbed: cannot write the job summary: %v", err)
	}
}

func reportCommand() *cli.Command {
	return &cli.Command{
		Name: "report", ArgsUsage: "DIR...", Usage: "rebuild a result's report, or merge shards into one result",
		Flags: []cli.Flag{
			&cli.StringFlag{Name: "out", Usage: "write the merged result into `DIR`", DefaultText: "results/RUN-TIMESTAMP"},
			switchFlag("force", "replace the results in --out"),
		},
		Action: taking(1, -1, rebuild),
	}
}

func rebuild(c *cli.Context) error {
	dirs, out := c.Args().Slice(), c.String("out")
	if len(dirs) == 1 && out == "" {
		store, err := results.Reopen(dirs[0])
		if err != nil {
			return err
		}
		defer store.Close()
		defer giveBack(store.Dir)
		var missing string
		if lacking := store.Missing(); len(lacking) > 0 {
			missing = fmt.Sprintf("the result lacks %s; to play the rest: %s", results.ListCases(lacking), resumeCommand(store))
		}
		return finishPart(store, missing)
	}
	if out == "" {
		first, err := results.Open(dirs[0])
		if err != nil {
			return err
		}
		out = newResultDir(first.Run.Name)
		defer func() { _ = os.Remove(out) }() // only if the merge was refused, and it is empty
	}
	store, missing, err := results.Merge(dirs, out, c.Bool("force"))
	if err != nil {
		return err
	}
	defer store.Close()
	defer giveBack(out)
	return finishPart(store, missing)
}

// finishPart is finish for a result that may lack cases, which passes no verdict.
func finishPart(store *results.Store, missing string) error {
	err := finish(store)
	if missing != "" && (err == nil || errors.Is(err, exitStatus(exitFailed))) {
		return control.Usagef("%s", missing)
	}
	return err
}

func compareCommand() *cli.Command {
	return &cli.Command{
		Name: "compare", ArgsUsage: "OLD NEW", Usage: "compare two results metric by metric; exit 1 on a regression",
		Flags: []cli.Flag{
			&cli.StringFlag{Name: "tolerance", Usage: "how much worse a metric may get, as a `PERCENTAGE` of its old value", Value: "5%"},
			&cli.StringSliceFlag{Name: "metric", Usage: "compare only metrics that match `PATTERN`, such as '*.loss_pct'"},
			switchFlag("all", "also list the counters that stayed the same"),
		},
		Action: taking(2, 2, compare),
	}
}

func compare(c *cli.Context) error {
	tolerance, unit, ok := spec.Magnitude(c.String("tolerance"))
	if !ok || tolerance < 0 || unit != "%" && tolerance != 0 {
		return control.Usagef("bad --tolerance %q; write a percentage, such as 5%%", c.String("tolerance"))
	}
	var both [2]*results.Result
	for i := range both {
		var err error
		if both[i], err = results.Open(c.Args().Get(i)); err != nil {
			return err
		}
		if missing := both[i].Missing(); len(missing) > 0 {
			say("warning: %s lacks %s", both[i].Dir, results.ListCases(missing))
		}
		for _, finished := range both[i].Cases {
			for _, warning := range finished.Warnings {
				say("warning: in case %d of %s, %s", finished.Number, both[i].Dir, warning)
			}
		}
	}
	differences, err := analysis.Compare(both[0], both[1], tolerance/100, c.StringSlice("metric"))
	if err != nil {
		return err
	}
	regressions := 0
	for _, d := range differences {
		if d.Verdict == analysis.Regressed {
			regressions++
		}
	}
	t := report.Differences(differences, c.Bool("all") || c.IsSet("metric"))
	verdict := fmt.Sprintf("%s past a tolerance of %s.", analysis.Plural(regressions, "regression"), c.String("tolerance"))
	fmt.Printf("%v\n%s\n", t, verdict)
	addToJobSummary(fmt.Sprintf("## Comparison\n\n%s\n\n%s\n", verdict, t.Markdown()))
	if regressions > 0 {
		return exitStatus(exitFailed)
	}
	return nil
}
