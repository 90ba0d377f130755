# Packet loss and goodput over AAL5, against cell loss.
name: atm-cells
description: >
  One lost cell spoils its whole packet. A datagram of 1,500 bytes, with LLC/SNAP
  and the AAL5 trailer, is 32 cells, so cell loss p loses 1 - (1 - p)^32 of the
  packets; the references are that law. A lost last cell also spoils the packet
  after it, which makes the true figure 1 - (1 - p)^33. probe runs at 70% of the
  line and measures loss, flood offers more than the line can take, and bulk is
  TCP. Shares are of the line rate: cell headers alone limit them to 48/53, or
  90.6%, and 1,472 bytes of UDP in 32 cells to 86.8%.
topology: atm-line
params: {mbps: 51.84, rate: $mbps * 1mbit}
sweep:
  loss: [0, 0.01%, 0.03%, 0.1%, 0.3%, 1%]
flows:
  - {name: probe, from: a, to: b, size: 1472, rate: $rate * 0.7 * 1472 / 1696, duration: 4s}
  - {name: flood, from: a, to: b, size: 1472, rate: $rate, start: 4.2s, duration: 2s}
  - {name: bulk, from: a, to: b, type: tcp, start: 6.5s, duration: 3s}
metrics:
  - {name: udp_share_pct, of: flood.goodput_mbps, times: 100 / $mbps, better: higher}
  - {name: tcp_share_pct, of: bulk.goodput_mbps, times: 100 / $mbps, better: higher}
expect:
  - {metric: udp_share_pct, max: 100 * 48 / 53}
  - {metric: tcp_share_pct, max: 100 * 48 / 53}
  - {name: early packet discard wastes no cell, metric: b.dropped_damaged, equals: 0, when: {loss: 0}}
  - {metric: udp_share_pct, between: [80, 87.5], when: {loss: 0}}
  - {metric: probe.lost, equals: 0, when: {loss: 0}}
  - {metric: probe.loss_pct, between: [2.5, 4], when: {loss: 0.1%}}
  - {metric: probe.loss_pct, between: [26, 30.5], when: {loss: 1%}}
  - {metric: probe.reordered, equals: 0}
  - {name: loss costs TCP more, metric: tcp_share_pct, below: {loss: 0}, by: 50, when: {loss: 1%}}
charts:
  - {title: Packet loss against cell loss, x: loss, y: probe.loss_pct, x_label: Cell loss, y_label: Packet loss, log_x: true, log_y: true}
  - {title: Goodput against cell loss, x: loss, y: [udp_share_pct, tcp_share_pct], x_label: Cell loss, y_label: Share of the line}
reference:
  - &law {metric: probe.loss_pct, value: 0.32, when: {loss: 0.01%}, source: "1 - (1 - p)^32"}
  - {<<: *law, value: 0.956, when: {loss: 0.03%}}
  - {<<: *law, value: 3.15, when: {loss: 0.1%}}
  - {<<: *law, value: 9.17, when: {loss: 0.3%}}
  - {<<: *law, value: 27.5, when: {loss: 1%}}
  - &share {metric: udp_share_pct, value: 86.8, when: {loss: 0}, source: "1472 / (32 x 53) x (1 - p)^32"}
  - {<<: *share, value: 84.1, when: {loss: 0.1%}}
  - {<<: *share, value: 78.8, when: {loss: 0.3%}}
  - {<<: *share, value: 62.9, when: {loss: 1%}}
