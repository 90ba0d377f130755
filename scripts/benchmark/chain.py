"""Builds and removes a chain of hosts with rates in Mininet, and prints the seconds."""

import sys
import time

from mininet.link import TCLink  # type: ignore
from mininet.net import Mininet  # type: ignore


def main(nodes: int) -> None:
    Mininet.inited = True  # or it would raise limits of the whole machine
    start = time.monotonic()
    net = Mininet(controller=None, link=TCLink)
    hosts = [net.addHost(f"h{i}", ip=None) for i in range(nodes)]
    for i, (left, right) in enumerate(zip(hosts, hosts[1:])):
        ends = {f"params{end}": {"ip": f"10.0.{i}.{end}/24"} for end in (1, 2)}
        net.addLink(left, right, bw=10, use_tbf=True, **ends)
    net.start()
    net.stop()
    print(time.monotonic() - start)


if __name__ == "__main__":
    main(int(sys.argv[1]))
