# A mobile enters UMTS: its route stays tunnelled behind a standard filter, and is optimized behind one that follows bindings.
name: tft-delay
description: >
  Figure 4-2 of Cha, Min and Kim. At 3 s the mobile moves from home into UMTS. Its
  TFT admits the home agent and the correspondent's UDP, so behind a standard filter
  tunnelled data arrives, and the Care-of Test does not. With tft=cn, the paper's
  stricter case, not even the home agent's acknowledgement does.
topology: mip6
sweep:
  filter: [standard, mobility-aware]
flows:
  - {name: data, from: cn, to: mn, ip: 6, size: 1400, interval: 50ms, duration: 10s}
timeline:
  - {at: 3s, move: mn, to: nodeb}
metrics:
  - {name: at_home_ms, of: data.delay_p50_ms, during: [0s, 2.9s], better: lower}
  - {name: moved_ms, of: data.delay_p50_ms, during: [3.3s, 4s], better: lower}
  - {name: finally_ms, of: data.delay_p50_ms, during: [5s, 10s], better: lower}
expect:
  - {metric: at_home_ms, between: [24, 29], when: &paper {core_delay: 10ms, radio_delay: 3.3ms}}
  - {metric: moved_ms, between: [42, 48], when: &fails {<<: *paper, filter: standard, tft: ha or cn udp}}
  - {metric: finally_ms, between: [42, 48], when: *fails}
  - {name: the route is never optimized, events: optimized, equals: 0, when: {filter: standard, tft: ha or cn udp}}
  - {metric: moved_ms, between: [42, 48], when: &works {<<: *paper, filter: mobility-aware}}
  - {metric: finally_ms, between: [16, 22], when: *works}
  - order: [moved, context-active, care-of-address, filter-opened, registered, home-test-init, home-test, optimized]
    when: {filter: mobility-aware}
  - {metric: data.lost, during: [3.5s, 10s], equals: 0, when: {filter: mobility-aware}}
  - {name: nothing arrives in UMTS, metric: data.received, during: [3s, 10s], equals: 0, when: {filter: standard, tft: cn}}
charts:
  - {title: One-way delay, x: time, y: data.delay_ms}
  - {title: Median delay, x: filter, y: [at_home_ms, moved_ms, finally_ms], y_label: One-way delay}
reference:
  - {metric: at_home_ms, between: [25, 28], when: *paper, source: &figure "Cha, Min and Kim, Figure 4-2"}
  - {metric: data.delay_p50_ms, during: [3s, 10s], between: [43, 47], when: *fails, source: *figure}
  - {metric: moved_ms, between: [43, 47], when: *works, source: *figure}
  - {metric: finally_ms, between: [17, 21], when: *works, source: *figure}
