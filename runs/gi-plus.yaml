# Terminals register with Mobile IP through a GGSN and Gi+, and a correspondent reaches their home addresses.
name: gi-plus
description: >
  The registration procedure of Kim, Kim and Lim under SIAM (their Figure 5), which
  the sequence chart shows. Every terminal is switched on at once, with a context
  at 0.0.0.0. Over a lossy Gi+ (gi_loss), give them longer with wait.
topology: gi-plus
params: {power: off, wait: 1s + $terminals * 4ms + 400s * $gi_loss}
flows:
  - {name: data, from: cn, to: mn, size: 500, start: $wait, count: 10, interval: 50ms + $terminals * 0.25ms}
timeline:
  - {at: 0s, power: mn, to: on}
metrics:
  - {name: registration_ms, from: power-on, to: registered, same: subject, take: median, better: lower}
  - {name: slowest_ms, from: power-on, to: registered, same: subject, take: max, better: lower}
expect:
  - name: the paper's procedure
    order: [activate-request, create-pdp-request, mip-service-request, advertisement, registration-request, request-relayed, binding, mip-service-response, mip-idle]
  - {name: every terminal registers once, events: registered, equals: $terminals}
  - {name: no terminal gets another's message, metric: mn.dropped_misdirected, equals: 0}
  - {name: one advertisement for each, events: advertisement, equals: $terminals, when: {gi_loss: 0, terminals: 1}}
  - {metric: data.lost, equals: 0, when: {gi_loss: 0}}
