# UDP and TCP across Mobile IPv4 handovers: loss and outage against the advertisement interval.
name: mip4-handoff
description: >
  Plain Mobile IP learns of a move from the next advertisement, so a handover
  loses the gap, half an interval on average, and the way to the home agent and
  back. TCP then waits for its next retry. With --set detect=signal the mobile
  solicits as soon as its radio has a cell, and the interval no longer matters.
topology: mip4
params: {dwell: 3.3s}
sweep: {advert: [100ms, 300ms, 1s, 2s]}
repeat: 2
flows:
  - {name: voice, from: cn, to: mn, size: 172, interval: 10ms, duration: $dwell * 5}
  - {name: bulk, from: cn, to: mn, type: tcp, rate: 4mbit, size: 5000, duration: $dwell * 5}
timeline:
  - {at: $dwell, walk: mn, path: [fa2, fa1, fa2, fa1], dwell: $dwell}
metrics:
  - {name: handover_ms, from: moved, to: registered, better: lower}
expect:
  - {events: registered, during: [0s, $dwell * 5], equals: 4}
  - {metric: handover_ms, between: [$gap + 40ms, $gap + $advert + 100ms]}
  - {metric: voice.duplicated, equals: 0}
  - {metric: bulk.goodput_mbps, min: 1}
charts:
  - {title: Loss against advertisement interval, x: advert, y: voice.loss_pct, x_label: Advertisement interval, log_x: true}
  - {title: Outage against advertisement interval, x: advert, y: [handover_ms, voice.longest_gap_ms, bulk.longest_gap_ms], x_label: Advertisement interval, log_x: true}
