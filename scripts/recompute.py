#!/usr/bin/env python3
"""Prints a result's summary.csv, worked out afresh from its raw files.

Usage: scripts/recompute.py DIR

It shares no code with testbed, and follows the definitions in docs/results.md.
"""

import csv
import math
import sys
from collections import defaultdict
from decimal import Decimal
from itertools import pairwise
from pathlib import Path

Row = dict[str, str]
Figures = dict[str, Decimal | int]

COLUMNS = """case flow sent received lost duplicated reordered loss_pct
delay_min_ms delay_p50_ms delay_mean_ms delay_p99_ms delay_max_ms
jitter_ms goodput_mbps longest_gap_ms""".split()


def by_flow(path: Path) -> dict[tuple[str, str], list[Row]]:
    flows: dict[tuple[str, str], list[Row]] = defaultdict(list)
    with path.open(newline="", encoding="utf-8") as file:
        for row in csv.DictReader(file):
            flows[row["case"], row["flow"]].append(row)
    return flows


def of_delays(delays: list[Decimal]) -> Figures:
    if not delays:
        return {}
    ranked = sorted(delays)
    figures: Figures = {
        "delay_min_ms": ranked[0],
        "delay_p50_ms": ranked[math.ceil(len(ranked) * Decimal("0.5")) - 1],
        "delay_mean_ms": sum(ranked, Decimal()) / len(ranked),
        "delay_p99_ms": ranked[math.ceil(len(ranked) * Decimal("0.99")) - 1],
        "delay_max_ms": ranked[-1],
    }
    if steps := [abs(b - a) for a, b in pairwise(delays)]:
        figures["jitter_ms"] = sum(steps, Decimal()) / len(steps)
    return figures


def of_packets(rows: list[Row]) -> Figures:
    def sent(row: Row) -> Decimal:
        return Decimal(row["sent_s"]) * 1000

    got = [row for row in rows if row["delay_ms"]]
    arrivals = sorted((sent(r) + Decimal(r["delay_ms"]), int(r["seq"])) for r in got)
    reordered, highest = 0, -1
    for _, seq in arrivals:
        reordered += seq < highest
        highest = max(highest, seq)
    figures: Figures = {
        "sent": len(rows),
        "received": len(got),
        "lost": len(rows) - len(got),
        "duplicated": sum(int(row["copies"]) - 1 for row in got),
        "reordered": reordered,
        "loss_pct": Decimal(100) * (len(rows) - len(got)) / len(rows),
        **of_delays([Decimal(row["delay_ms"]) for row in got]),
    }
    if len(rows) > 1:
        span = sent(rows[-1]) - sent(rows[0])
        gaps = [span]
        if got:
            gaps = [b[0] - a[0] for a, b in pairwise(arrivals)]
            gaps += [sent(got[0]) - sent(rows[0]), sent(rows[-1]) - sent(got[-1])]
            span = max(span, arrivals[-1][0] - arrivals[0][0])
        bits = max(len(got) - 1, 0) * int(rows[0]["size"]) * 8
        figures |= {"longest_gap_ms": max(gaps), "goodput_mbps": bits / span / 1000}
    return figures


def of_transfers(rows: list[Row]) -> Figures:
    span = Decimal(rows[-1]["to_s"]) - Decimal(rows[0]["from_s"])
    gap = max(Decimal(b["from_s"]) - Decimal(a["to_s"]) for a, b in pairwise(rows))
    bits = sum(int(row["bytes"]) for row in rows) * 8
    return {"goodput_mbps": bits / span / 10**6, "longest_gap_ms": gap * 1000}


def main(result: Path) -> None:
    out = csv.DictWriter(sys.stdout, COLUMNS, lineterminator="\n")
    out.writeheader()
    # The summary says only which figures a flow has: a ping has no goodput.
    summary = by_flow(result / "summary.csv")
    for name, work_out in ("packets.csv", of_packets), ("transfers.csv", of_transfers):
        for (case, flow), rows in by_flow(result / name).items():
            given = summary[case, flow][0]
            cells = {k: f"{v:.6f}" for k, v in work_out(rows).items() if given[k]}
            out.writerow({"case": case, "flow": flow, **cells})


if __name__ == "__main__":
    if len(sys.argv) != 2:
        sys.exit(__doc__)
    main(Path(sys.argv[1]))
