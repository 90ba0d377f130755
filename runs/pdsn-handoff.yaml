# One handoff between PDSNs: outage, loss, duplicates, reordering and PPP messages of each kind of handoff.
name: pdsn-handoff
description: >
  The mobile moves from a cell of pdsn1 to one of pdsn2 under UDP in both
  directions. standard negotiates PPP again, context resumes it, and lossless also
  delivers what was on its way. An outage is the longest time between two arrivals.
topology: pdsn
params: {radio_delay: 20ms, gap: 100ms, end: 4s + $gap + $radio_delay * 10}
sweep: {handoff: [standard, context, lossless]}
flows:
  - {name: down, from: cn, to: mn, size: 172, interval: 10ms, duration: $end}
  - {name: up, from: mn, to: cn, size: 172, interval: 10ms, duration: $end}
timeline:
  - {at: 2s, move: mn, to: rn2}
metrics:
  - {name: down_outage_ms, of: down.longest_gap_ms, better: lower}
  - {name: up_outage_ms, of: up.longest_gap_ms, better: lower}
  - {name: handoff_ms, from: moved, to: registered, better: lower}
  - {name: lost, sum: [down.lost, up.lost], better: lower}
  - {name: duplicated, sum: [down.duplicated, up.duplicated], better: lower}
  - {name: reordered, sum: [down.reordered, up.reordered], better: lower}
  - {name: ppp_messages, count: ppp-sent, during: [0s, $end], better: lower}
expect:
  - {metric: lost, equals: 0, when: {handoff: lossless}}
  - {metric: down.lost, min: 1, when: {handoff: standard}}
  - {metric: duplicated, equals: 0}
  - {metric: reordered, equals: 0, when: {handoff: lossless}}
  - {metric: ppp_messages, min: 10, when: {handoff: standard}}
  - {metric: ppp_messages, equals: 0, when: {handoff: context}}
  - {metric: ppp_messages, equals: 0, when: {handoff: lossless}}
  - {name: a shared context saves time, metric: handoff_ms, below: {handoff: standard}, when: {handoff: context}}
  - {name: the old PDSN is released, order: [moved, {event: a11-update, node: pdsn1}, {event: a11-release, node: rn1}]}
  - name: the downlink's messages come in the paper's order
    order:
      - {event: handoff-gen, node: pdsn2, peer: pdsn1}
      - {event: handoff-gen, node: pdsn1, peer: ha}
      - {event: handoff-down-end, node: ha}
      - {event: handoff-down-end, node: pdsn1}
      - {event: handoff-complete, node: pdsn2}
    when: {handoff: lossless}
reference:
  - {metric: ppp_messages, value: 10, when: {handoff: standard}, source: "Choi and others, equations (1) and (2)"}
  - {metric: ppp_messages, value: 0, when: {handoff: context}, source: "Choi and others, section IV"}
charts:
  - {title: Outage, x: handoff, y: [down_outage_ms, up_outage_ms], x_label: Handoff, y_label: Outage}
  - {title: Packets lost, x: handoff, y: [down.lost, up.lost], x_label: Handoff, y_label: Packets}
  - {title: PPP messages, x: handoff, y: ppp_messages, x_label: Handoff, y_label: Messages}
  - {title: Downlink delay through the handoff, x: time, y: down.delay_ms}
  - {title: Uplink delay through the handoff, x: time, y: up.delay_ms}
