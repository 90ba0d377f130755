"""What large and idle labs cost."""

import re
import statistics
import time
from pathlib import Path

from pairs import lab, run

CHAIN = """
nodes: {{a: {{kind: host}}, r: {{kind: router, count: {}}}, b: {{kind: host}}}}
links: [{{chain: [a, r, b], rate: 10mbit}}]
"""

# 50 processes: 48 agents that advertise every second, a home agent, and a mobile.
IDLE = """
nodes:
  core: {kind: router}
  ha: {kind: home-agent}
  fa: {kind: foreign-agent, count: 48}
  mn: {kind: mip4-mobile, home_agent: ha, cell: fa1}
links: [{ends: [ha, core], delay: 5ms}, {ends: [fa, core], delay: 5ms}]
cells: [{station: fa, delay: 5ms}]
"""


def kilobytes(path: Path, *keys: str) -> int:
    text = path.read_text()
    return sum(int(value) for key in keys for value in re.findall(rf"(?m)^{key}: +(\d+)", text))


def memory_used() -> float:
    """In MB, of processes and the kernel together."""
    keys = ("AnonPages", "Slab", "Percpu", "VmallocUsed", "KernelStack", "PageTables")
    return kilobytes(Path("/proc/meminfo"), *keys) / 1024


def chain(nodes: int) -> tuple[float, float, float]:
    """Seconds up, seconds down, and MB, each the median of three."""
    trials = []
    for _ in range(3):
        time.sleep(3 + nodes / 100)  # the kernel frees the last lab in the background
        before, start = memory_used(), time.monotonic()
        with lab("chain", CHAIN.format(nodes - 2)):
            up, used, start = time.monotonic() - start, memory_used() - before, time.monotonic()
        trials.append((up, time.monotonic() - start, used))
    up, down, used = (statistics.median(column) for column in zip(*trials))
    return up, down, used


def mininet_chain(nodes: int) -> float:
    """Seconds up and down."""
    return float(run(f"/usr/bin/python3 -B {Path(__file__).with_name('chain.py')} {nodes}"))


def idle(topology: str) -> tuple[float, float]:
    """The private MB of the largest node process, and the lab's percentage of a core."""
    seconds = 20

    def busy(processes: list[Path]) -> int:
        tasks = (task for process in processes for task in process.glob("task/*/schedstat"))
        return sum(int(task.read_text().split()[0]) for task in tasks)

    with lab("idle", topology):
        time.sleep(10)
        ours = [p.parent for p in Path("/proc").glob("[0-9]*/comm") if p.read_text() == "testbed\n"]
        before = busy(ours)
        time.sleep(seconds)
        share = (busy(ours) - before) / 1e7 / seconds
        nodes = [p for p in ours if "node" in (p / "cmdline").read_text().split("\0")[1]]
        if len(nodes) < 50:
            raise RuntimeError(f"found {len(nodes)} node processes, and not 50 or more")
        private = [kilobytes(p / "smaps_rollup", "Private_Clean", "Private_Dirty") for p in nodes]
    return max(private) / 1024, share
