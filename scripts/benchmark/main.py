"""Sets testbed's figures against its peers' and its targets, as CSV. Run it by scripts/bench."""

import argparse
import csv
import sys
from collections.abc import Callable, Iterator
from typing import NamedTuple

import scale
from pairs import run, testbed, veth, wirefilter
from traffic import delay_error, lossless_rate, tcp


class Row(NamedTuple):
    measure: str
    unit: str
    testbed: float
    against: str
    theirs: float
    bound: str  # on the ratio of testbed's figure to theirs: "min" or "max"
    target: float


def chains() -> Iterator[Row]:
    up, down, used = scale.chain(100)
    theirs = scale.mininet_chain(100)
    yield Row("100-node chain, up and down", "s", up + down, "Mininet", theirs, "max", 1 / 30)
    large_up, _, large_used = scale.chain(1000)
    yield Row("1000-node chain, up", "s", large_up, "100 nodes", up, "max", 12)
    # By differences: a lab's first megabytes fit in slabs that the kernel has already,
    # so the total of a small one reads low.
    middle_used = scale.chain(500)[2]
    later, earlier = (large_used - middle_used) / 500, (middle_used - used) / 400
    yield Row("memory a node, from 500 to 1000", "MB", later, "100 to 500", earlier, "max", 1.2)


def delays() -> Iterator[Row]:
    for delay in (1, 10):
        ours, theirs = delay_error(testbed, delay), delay_error(wirefilter, delay)
        yield Row(f"round-trip error at {delay} ms", "ms", ours, "wirefilter", theirs, "max", 1 / 3)


def transfers() -> Iterator[Row]:
    ours, theirs = tcp(testbed, wirefilter, 1)
    yield Row("TCP at 1 ms", "Mbit/s", ours, "wirefilter", theirs, "min", 8)
    ours, theirs = tcp(testbed, veth, 0)
    yield Row("TCP unshaped", "Mbit/s", ours, "veth", theirs, "min", 0.5)


def packets() -> Iterator[Row]:
    ours, theirs = lossless_rate(testbed, 1), lossless_rate(wirefilter, 1)
    yield Row("64-byte frames without loss at 1 ms", "1/s", ours, "wirefilter", theirs, "min", 2)


def idleness() -> Iterator[Row]:
    labs = {"Mobile IP": scale.IDLE, "ATM": run("testbed examples atm --topology")}
    for name, topology in labs.items():
        private, share = scale.idle(topology)
        yield Row(f"idle {name} node process, private memory", "MB", private, "limit", 6, "max", 1)
        yield Row(f"idle {name} lab of 50 processes", "% of a core", share, "limit", 2, "max", 1)


MEASURES: dict[str, Callable[[], Iterator[Row]]] = {
    "chain": chains, "delay": delays, "tcp": transfers, "packets": packets, "idle": idleness,
}


def main() -> None:
    parser = argparse.ArgumentParser(prog="scripts/bench")
    parser.add_argument("measure", nargs="*", help=f"of {', '.join(MEASURES)}; all by default")
    names = parser.parse_args().measure or list(MEASURES)
    if unknown := set(names) - set(MEASURES):
        parser.error(f"unknown measure {unknown.pop()}")
    out = csv.writer(sys.stdout, lineterminator="\n")
    out.writerow([*Row._fields, "ratio", "met"])
    for row in (row for name in names for row in MEASURES[name]()):
        ratio = row.testbed / row.theirs if row.theirs else float("inf")
        met = ratio >= row.target if row.bound == "min" else ratio <= row.target
        cells = [f"{float(f'{c:.4g}'):g}" if isinstance(c, float) else c for c in (*row, ratio)]
        out.writerow([*cells, "yes" if met else "no"])
        sys.stdout.flush()


if __name__ == "__main__":
    main()
