"""What ping and iperf3 measure across a pair."""

import json
import re
import statistics
import subprocess
from typing import Any

from pairs import RECEIVER, SENDER, Pair, background, run


def delay_error(pair: Pair, delay: float) -> float:
    """The median round trip over twice the delay, in ms."""
    times = []
    with pair(delay):
        # Each is a run of its own, as only the summary has microseconds.
        for _ in range(101):
            summary = run(f"ip netns exec {SENDER} ping -nq -c 1 10.0.0.2")
            times += [float(time) for time in re.findall(r"mdev = ([\d.]+)/", summary)]
    return statistics.median(times) - 2 * delay


def iperf(flags: str) -> Any:
    with background(f"ip netns exec {RECEIVER} iperf3 -s -1"):
        return json.loads(run(f"ip netns exec {SENDER} iperf3 -c 10.0.0.2 -J {flags}"))["end"]


def tcp(ours: Pair, theirs: Pair, delay: float) -> tuple[float, float]:
    """For each, the median of five transfers of 3 s, in Mbit/s.

    They take turns, as a shared machine's speed drifts.
    """
    def transfer(pair: Pair) -> float:
        with pair(delay):
            return float(iperf("-t 3 -O 1 -C cubic")["sum_received"]["bits_per_second"]) / 1e6

    first, second = zip(*((transfer(ours), transfer(theirs)) for _ in range(5)))
    return statistics.median(first), statistics.median(second)


def socket_overflows() -> int:
    lines = run(f"ip netns exec {RECEIVER} cat /proc/net/snmp").splitlines()
    names, values = (line.split() for line in lines if line.startswith("Udp:"))
    return int(values[names.index("RcvbufErrors")])


def lossless_rate(pair: Pair, delay: float) -> float:
    """The most 64-byte frames a second of which 3 s lose none, by bisection.

    What overflows the receiver's socket has crossed the link, and is not counted lost.
    """
    payload, best, low, high = 18, 0.0, 0.0, 1_024_000.0
    with pair(delay):
        for _ in range(7):
            offered, before = (low + high) / 2, socket_overflows()
            try:
                total = iperf(f"-u -t 3 -l {payload} -b {offered * payload * 8:.0f}")["sum"]
                lost = total["lost_packets"] > socket_overflows() - before
            except (subprocess.SubprocessError, KeyError):  # it lost iperf3's own connection
                lost = True
            if lost:
                high = offered
            else:
                low, best = offered, max(best, total["packets"] / total["seconds"])
    return best
