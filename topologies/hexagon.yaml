# 37 base stations in a hexagonal grid, and many mobiles that they page for.
name: hexagon
description: >
  Each station is linked to its neighbours and to the core. The fixed areas are
  the usual clusters of seven cells, cut off at the grid's edge. The link from
  fa1 to fa2 starts down, for a run to bring up. Times are scaled down from a real
  network's, so that a few seconds hold many moves.
params: {paging: distance, distance: 1, search: blanket, terminals: 100, update_cost: 10}
nodes:
  cn: {kind: host}
  core: {kind: router}
  ha: {kind: home-agent}
  fa1: &area1
    kind: foreign-agent
    advert: 200ms
    rip_interval: 2s
    page_timeout: 50ms
    paging: $paging
    distance: $distance
    search: $search
    update_cost: $update_cost
    area: [fa1, fa2, fa3, fa6, fa7]
  fa2: *area1
  fa3: *area1
  fa4: &area2 {<<: *area1, area: [fa4, fa8, fa9, fa14, fa15]}
  fa5: &area3 {<<: *area1, area: [fa5, fa10, fa11, fa16, fa17]}
  fa6: *area1
  fa7: *area1
  fa8: *area2
  fa9: *area2
  fa10: *area3
  fa11: *area3
  fa12: &area4 {<<: *area1, area: [fa12, fa13, fa18, fa19, fa20, fa25, fa26]}
  fa13: *area4
  fa14: *area2
  fa15: *area2
  fa16: *area3
  fa17: *area3
  fa18: *area4
  fa19: *area4
  fa20: *area4
  fa21: &area5 {<<: *area1, area: [fa21, fa22, fa27, fa28, fa33]}
  fa22: *area5
  fa23: &area6 {<<: *area1, area: [fa23, fa24, fa29, fa30, fa34]}
  fa24: *area6
  fa25: *area4
  fa26: *area4
  fa27: *area5
  fa28: *area5
  fa29: *area6
  fa30: *area6
  fa31: &area7 {<<: *area1, area: [fa31, fa32, fa35, fa36, fa37]}
  fa32: *area7
  fa33: *area5
  fa34: *area6
  fa35: *area7
  fa36: *area7
  fa37: *area7
  mn: &mobile {kind: mip4-mobile, home_agent: ha, terminals: $terminals, cell: "fa*", idle: 40ms, retransmit: 100ms, lifetime: 30min}
  pacer: {<<: *mobile, terminals: 1, cell: fa19}
  corner: {<<: *mobile, terminals: 1, cell: fa1}
links:
  - {ends: [cn, core], delay: 1ms}
  - {ends: [ha, core], delay: 2ms}
  - {ends: ["fa*", core], delay: 2ms}
  - {ends: [fa1, fa2], delay: 1ms, down: true}
  - {chain: [fa2, fa3, fa4], delay: 1ms}
  - {chain: [fa5, fa6, fa7, fa8, fa9], delay: 1ms}
  - {chain: [fa10, fa11, fa12, fa13, fa14, fa15], delay: 1ms}
  - {chain: [fa16, fa17, fa18, fa19, fa20, fa21, fa22], delay: 1ms}
  - {chain: [fa23, fa24, fa25, fa26, fa27, fa28], delay: 1ms}
  - {chain: [fa29, fa30, fa31, fa32, fa33], delay: 1ms}
  - {chain: [fa34, fa35, fa36, fa37], delay: 1ms}
  - {chain: [fa16, fa23, fa29, fa34], delay: 1ms}
  - {chain: [fa10, fa17, fa24, fa30, fa35], delay: 1ms}
  - {chain: [fa5, fa11, fa18, fa25, fa31, fa36], delay: 1ms}
  - {chain: [fa1, fa6, fa12, fa19, fa26, fa32, fa37], delay: 1ms}
  - {chain: [fa2, fa7, fa13, fa20, fa27, fa33], delay: 1ms}
  - {chain: [fa3, fa8, fa14, fa21, fa28], delay: 1ms}
  - {chain: [fa4, fa9, fa15, fa22], delay: 1ms}
  - {chain: [fa1, fa5, fa10, fa16], delay: 1ms}
  - {chain: [fa2, fa6, fa11, fa17, fa23], delay: 1ms}
  - {chain: [fa3, fa7, fa12, fa18, fa24, fa29], delay: 1ms}
  - {chain: [fa4, fa8, fa13, fa19, fa25, fa30, fa34], delay: 1ms}
  - {chain: [fa9, fa14, fa20, fa26, fa31, fa35], delay: 1ms}
  - {chain: [fa15, fa21, fa27, fa32, fa36], delay: 1ms}
  - {chain: [fa22, fa28, fa33, fa37], delay: 1ms}
cells:
  - {station: "fa*", delay: 2ms}
