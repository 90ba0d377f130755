# A UMTS terminal attaches, and keeps ping and TCP going from Node B to Node B and SGSN to SGSN.
name: umts
description: >
  The terminal is switched on, and pinged over an idle bearer, where block errors
  show as steps in the delay. A download then fills the 384 kbit/s downlink while
  the terminal moves to another Node B, and then to one of another SGSN.
topology: umts
flows:
  - {name: ping, from: server, to: ue, type: ping, interval: 100ms, start: 1s, duration: 17s}
  - {name: ping6, from: ue, to: server, type: ping, ip: 6, interval: 200ms, start: 1s, duration: 3s}
  - {name: download, from: server, to: ue, type: tcp, start: 4s, duration: 14s}
timeline:
  - {at: 0s, power: ue, to: off}
  - {at: 200ms, power: ue, to: on}
  - {at: 9s, move: ue, to: nb2}
  - {at: 13s, move: ue, to: nb3}
metrics:
  - {name: attach_ms, from: power-on, to: context-active, better: lower}
  - {name: idle_ms, of: ping.delay_p50_ms, during: [1s, 4s], better: lower}
  - {name: new_nodeb_ms, from: {event: moved, peer: nb2}, to: context-kept, better: lower}
  - {name: new_sgsn_ms, from: {event: moved, peer: nb3}, to: context-kept, better: lower}
expect:
  - {order: [power-on, attach-request, activate-request, create-pdp-request, create-pdp-response, context-active]}
  - {order: [{event: moved, peer: nb3}, sgsn-context-request, sgsn-context-response, update-pdp-request, update-pdp-response, context-kept]}
  - {name: the context survives the moves, events: context-lost, equals: 0}
  - {metric: ping.lost, during: [1s, 4s], equals: 0}
  - {metric: ping6.lost, equals: 0}
  - {metric: download.goodput_mbps, max: $down}
  - {metric: download.goodput_mbps, during: [15s, 18s], min: $down / 3}
