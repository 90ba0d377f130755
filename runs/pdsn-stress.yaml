# Fifty handoffs among three PDSNs under TCP and UDP, with loss on the links between them.
name: pdsn-stress
description: >
  The mobile walks at random among the cells of three PDSNs, and so often returns
  to the one that it has just left. The links between the PDSNs lose contexts,
  handoff messages and forwarded packets alike. The cells have long queues, so that
  a burst of TCP causes no loss that a handoff might be blamed for.
topology: pdsn
params: {dwell: 600ms, gap: 50ms, peer_loss: 10%, retransmit: 50ms, queue: 1000, end: $dwell * 50 + 2s}
sweep: {handoff: [standard, context, lossless]}
flows:
  - {name: down, from: cn, to: mn, size: 172, interval: 20ms, duration: $end}
  - {name: up, from: mn, to: cn, size: 172, interval: 20ms, duration: $end}
  - {name: bulk, from: cn, to: mn, type: tcp, rate: 500kbit, size: 2500, duration: $end}
timeline:
  - {at: 500ms, walk: mn, steps: 50, dwell: $dwell}
metrics:
  - {name: lost, sum: [down.lost, up.lost], better: lower}
  - {name: duplicated, sum: [down.duplicated, up.duplicated], better: lower}
  - {name: reordered, sum: [down.reordered, up.reordered], better: lower}
  - {name: ppp_messages, count: ppp-sent, during: [0s, $end], better: lower}
  - {name: forwarded, sum: "pdsn*.forwarded"}
  - {name: repeats, sum: "pdsn*.handoff_repeats"}
  - {name: missing, sum: "pdsn*.missing", better: lower}
expect:
  - {events: moved, equals: 50}
  - {events: handoff-complete, equals: 50, when: {handoff: lossless}}
  - {metric: lost, equals: 0, when: {handoff: lossless}}
  - {metric: missing, equals: 0, when: {handoff: lossless}}
  - {metric: reordered, equals: 0, when: {handoff: lossless}}
  - {metric: duplicated, equals: 0}
  - {metric: bulk.goodput_mbps, min: 0.4, when: {handoff: lossless}}
  - {metric: lost, min: 50, when: {handoff: standard}}
  - {name: a shared context loses less, metric: lost, below: {handoff: standard}, when: {handoff: context}}
charts:
  - {title: UDP loss, x: handoff, y: [down.loss_pct, up.loss_pct], x_label: Handoff, y_label: Loss}
  - {title: TCP goodput, x: handoff, y: bulk.goodput_mbps, x_label: Handoff, y_label: Goodput}
  - {title: TCP bytes over time, x: time, y: bulk.bytes}
  - {title: Downlink delay under lossless handoff, x: time, y: down.delay_ms, when: {handoff: lossless}}
