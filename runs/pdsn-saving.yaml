# The time that a shared PPP context saves, against radio delay, beside the paper's equations.
name: pdsn-saving
description: >
  saving_ms is the time from the move to the registration under standard, less that
  under context. The equations of Choi and others add up the times of ten messages:
  (1) is ts_ms, (2) tt_ms and (3) tr_ms, here from each message's measured time
  between the mobile and the PDSN. That includes the network's latency, so their
  Tnl is 0. Two pairs of the ten travel together, so the saving is eight such times
  and not ten, and its line lies on that of ts_ms. It is 1.2 s at a radio delay of
  about 149 ms. The paper does not describe the links on which it measured 1.2 s:
  that delay is a finding, and no reproduction.
topology: pdsn
params: {chap: false, end: 1s + $gap + $radio_delay * 14}
sweep:
  radio_delay: [10ms, 50ms, 100ms, 149ms, 200ms]
  handoff: [standard, context]
flows:
  - {name: down, from: cn, to: mn, size: 172, interval: 20ms, duration: $end}
timeline:
  - {at: 500ms, move: mn, to: rn2}
metrics:
  - {name: handoff_ms, from: moved, to: registered, better: lower}
  - {name: saving_ms, of: handoff_ms, minus: {handoff: context}}
  - {name: ts_ms, from: {event: ppp-sent, detail: Configure}, to: {event: ppp-received, detail: Configure}, same: detail, take: sum, during: [0s, $end]}
  - {name: tt_ms, from: {event: ppp-sent, detail: Terminate}, to: {event: ppp-received, detail: Terminate}, same: detail, take: sum, during: [0s, $end]}
  - {name: tr_ms, sum: [ts_ms, tt_ms]}
  - {name: ppp_messages, count: ppp-sent, during: [0s, $end]}
expect:
  - {metric: ppp_messages, equals: 10, when: {handoff: standard}}
  - {metric: ppp_messages, equals: 0, when: {handoff: context}}
  - {name: at least six crossings are saved, metric: handoff_ms, above: {handoff: context}, by: $radio_delay * 6, when: {handoff: standard}}
  - {metric: tr_ms, min: $radio_delay * 10, when: {handoff: standard}}
reference:
  - {metric: saving_ms, value: 1200, when: {handoff: standard}, source: "Choi and others, section IV, on links that it does not describe"}
charts:
  - {title: Time saved beside equations (1) to (3), x: radio_delay, y: [tr_ms, ts_ms, tt_ms, saving_ms], when: {handoff: standard}, x_label: Radio delay, y_label: Time}
  - {title: Handoff time, x: radio_delay, y: handoff_ms, x_label: Radio delay, y_label: Move to registration}
