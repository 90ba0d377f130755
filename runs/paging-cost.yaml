# The cost of location updates and paging against distance and call rate, beside fixed areas.
name: paging-cost
description: >
  Dormant mobiles walk at random over 37 cells and are called at random; cmr is
  calls per move. cost is cells paged plus update_cost for each location update;
  that weight is our assumption. Fixed areas do not depend on distance, and under
  adaptive it is the greatest that a mobile may get. The run also tests the three
  claims of Jang and Park: pacer crosses a border of fixed areas to and fro, the
  registrations of the busiest and quietest agents are compared, and corner is
  given an area before and after a link comes up. A call is lost if its mobile
  moves in the moment between waking and getting it.
topology: hexagon
params: {dwell: 600ms, steps: 12, end: $dwell * $steps + 400ms}
sweep:
  paging: [fixed, distance, adaptive]
  distance: [1, 2, 3]
  cmr: [0.03, 0.1, 0.5]
flows:
  - {name: call, from: cn, to: mn, calls: $cmr * $terminals / $dwell, duration: $dwell * $steps, start: 100ms}
timeline:
  - {at: 100ms, walk: mn, steps: $steps, dwell: $dwell}
  - {at: 300ms, walk: pacer, path: [fa20, fa21, fa20, fa21, fa20, fa21, fa20, fa21, fa20], dwell: $dwell}
  - {at: $end - 400ms, link: [fa1, fa2], up: true}
  - {at: $end + 2s, power: corner, to: off}
  - {at: $end + 2.1s, power: corner, to: on}
duration: $end + 2.3s
metrics:
  - {name: updates, count: {event: registered, node: mn, detail: move}, during: [0s, $end], better: lower}
  - {name: cells_paged, sum: "fa*.pages", better: lower}
  - {name: update_weight, of: updates, times: $update_cost}
  - {name: cost, sum: [update_weight, cells_paged], better: lower}
  - {name: first_packet_ms, of: call.delay_mean_ms, better: lower}
  - {name: border_updates, count: {event: registered, node: pacer}, during: [0s, $end], better: lower}
  - {name: busiest, max: "fa*.registrations"}
  - {name: quietest, min: "fa*.registrations"}
expect:
  - {metric: call.loss_pct, max: 15}
  - {name: larger areas need fewer updates, metric: updates, below: {distance: 1}, when: {paging: distance}}
  - {name: larger areas page more cells, metric: cells_paged, above: {distance: 1}, when: {paging: distance}}
  - {name: a fixed border costs an update at each crossing, metric: border_updates, equals: 8, when: {paging: fixed}}
  - {name: crossing to and fro costs no repeated update, metric: border_updates, max: 1, when: {paging: distance}}
  - {name: the busiest agent has less to do, metric: busiest, below: {paging: fixed}, when: {paging: distance, distance: 1, cmr: 0.03}}
  - name: an area follows the topology
    order: [{event: reply-relayed, subject: corner, detail: area of 3}, link-up, {event: reply-relayed, subject: corner, detail: area of 4}]
    when: {paging: distance, distance: 1}
  - {name: a fixed area does not, events: {event: reply-relayed, subject: corner, detail: area of 5}, equals: 2, when: {paging: fixed}}
charts:
  - {title: Location updates against distance, x: distance, y: updates, when: {cmr: 0.1}, x_label: Distance (hops), y_label: Updates}
  - {title: Cells paged against distance, x: distance, y: cells_paged, when: {cmr: 0.1}, x_label: Distance (hops), y_label: Cells paged}
  - {title: Cost against distance for each call rate, x: distance, y: cost, when: {paging: distance}, x_label: Distance (hops), y_label: Cost}
  - {title: Cost against call rate at distance 3, x: cmr, y: cost, when: {distance: 3}, x_label: Calls per move, y_label: Cost, log_x: true}
  - {title: First-packet delay against distance, x: distance, y: first_packet_ms, when: {paging: distance}, x_label: Distance (hops), y_label: Mean delay}
  - {title: Registrations at the busiest and quietest agents, x: paging, y: [busiest, quietest], when: {distance: 1, cmr: 0.03}, y_label: Registrations}
