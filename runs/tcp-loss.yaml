# TCP goodput against random loss, for two congestion controls.
name: tcp-loss
description: >
  Loss-based TCP takes every lost packet for congestion, so its goodput falls
  with the square root of the loss, however fast the link. The references are
  that law for Reno: 1.22 x 1448 bytes / (20.3 ms x sqrt(loss)). It assumes an
  acknowledgement for every packet and no timeouts.
topology: bottleneck
params: {rate: 100mbit}
sweep:
  congestion: [reno, cubic]
  loss: [0.1%, 0.3%, 1%, 3%]
repeat: 3
flows:
  - {name: bulk, from: a, to: b, type: tcp, duration: 5s, congestion: $congestion}
metrics:
  - {name: steady_mbps, of: bulk.goodput_mbps, during: [1s, 5s], better: higher}
expect:
  - {name: loss costs goodput, metric: steady_mbps, below: {loss: 0.1%}, when: {loss: 3%}}
reference:
  - &law {metric: steady_mbps, value: 22.0, when: {congestion: reno, loss: 0.1%}, source: "The square-root law, worked out as in the description"}
  - {<<: *law, value: 12.7, when: {congestion: reno, loss: 0.3%}}
  - {<<: *law, value: 6.96, when: {congestion: reno, loss: 1%}}
  - {<<: *law, value: 4.02, when: {congestion: reno, loss: 3%}}
charts:
  - {title: Goodput against loss, x: loss, y: steady_mbps, y_label: Goodput, log_x: true, log_y: true}
