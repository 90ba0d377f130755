# A link fails for two seconds: voice comes back at once, and TCP later.
name: outage
description: >
  UDP loses exactly what it sends during the outage. TCP loses nothing, but
  doubles its wait after each failed retry, so it stays silent for some time
  after the link is back.
topology: bottleneck
params: {outage: 2s, queue: 20}
flows:
  - {name: voice, from: a, to: b, size: 172, interval: 20ms, duration: $outage * 2 + 4s}
  - {name: bulk, from: a, to: b, type: tcp, rate: 4mbit, size: 14480, duration: $outage * 2 + 4s}
timeline:
  - {at: 2s, link: [r, b], down: true}
  - {at: 2s + $outage, link: [r, b], up: true}
metrics:
  - {name: outage_ms, from: link-down, to: link-up}
expect:
  - {metric: voice.loss_pct, during: [0s, 1.9s], max: 0}
  - {metric: voice.longest_gap_ms, between: [$outage, $outage + 100ms]}
  - {metric: bulk.longest_gap_ms, min: $outage}
  - {order: [link-down, link-up], exactly: true}
