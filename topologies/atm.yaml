# A wireless ATM network of three levels, with location registers (Kim, Lee, Kim and Cho).
name: atm
description: >
  The peer groups are those of Kim, Lee, Kim and Cho, "Location Management for
  Wireless ATM". The links between switches, their delays and rates, and the two
  base stations in each zone are our assumptions. ma is at home at A.1.1 and mb at
  B.1.1; a and b are fixed. Under scheme pnni the registers are idle.
params: {scheme: pnni, scope: 2, setup: forward, idle: 10s, optimize: true, refresh: 30s, hello: 1s, gap: 20ms}
nodes:
  a: &terminal {kind: atm-terminal, idle: $idle, optimize: $optimize}
  b: *terminal
  ma: &mobile {kind: atm-mobile, home: A.1.1, cell: A.1.1.bs1, idle: $idle, optimize: $optimize, refresh: $refresh}
  mb: {<<: *mobile, home: B.1.1, cell: B.1.1.bs1}
  A.1.1: &switch {kind: atm-switch, scheme: $scheme, scope: $scope, setup: $setup, hello: $hello}
  A.1.2: *switch
  A.1.3: *switch
  A.1.4: *switch
  A.2.1: *switch
  A.2.2: *switch
  B.1.1: *switch
  B.1.2: *switch
  B.1.3: *switch
  B.1.4: *switch
  B.2.1: *switch
  B.2.2: *switch
  B.3.1: *switch
  B.3.2: *switch
  A.1.1.bs: &zone {kind: atm-station, count: 2}
  A.1.2.bs: *zone
  A.1.3.bs: *zone
  A.1.4.bs: *zone
  A.2.1.bs: *zone
  A.2.2.bs: *zone
  B.1.1.bs: *zone
  B.1.2.bs: *zone
  B.1.3.bs: *zone
  B.1.4.bs: *zone
  B.2.1.bs: *zone
  B.2.2.bs: *zone
  B.3.1.bs: *zone
  B.3.2.bs: *zone
  A.1.L: &register {kind: atm-register}
  A.2.L: *register
  B.1.L: *register
  B.2.L: *register
  B.3.L: *register
  A.L: *register
  B.L: *register
  top.L: *register
links:
  - &line {chain: [A.1.1, A.1.2, A.1.4, A.1.3, A.1.1], delay: 1ms, rate: 155.52mbit, queue: 8000}
  - {<<: *line, chain: [A.2.1, A.2.2]}
  - {<<: *line, chain: [B.1.1, B.1.2, B.1.4, B.1.3, B.1.1]}
  - {<<: *line, chain: [B.2.1, B.2.2]}
  - {<<: *line, chain: [B.3.1, B.3.2]}
  - {<<: *line, chain: [A.1.4, A.2.1], delay: 2ms}
  - {<<: *line, chain: [A.1.3, A.2.2], delay: 2ms}
  - {<<: *line, chain: [B.1.4, B.2.1], delay: 2ms}
  - {<<: *line, chain: [B.2.2, B.3.1], delay: 2ms}
  - {<<: *line, chain: [B.1.3, B.3.2], delay: 2ms}
  - {<<: *line, chain: [A.2.2, B.1.2], delay: 5ms}
  - {<<: *line, chain: [A.1.4, B.2.1], delay: 5ms}
  - &access {ends: ["?.?.[0-9]", "*.bs1"], rate: 155.52mbit, queue: 8000}
  - {<<: *access, ends: ["?.?.[0-9]", "*.bs2"]}
  - {<<: *access, ends: [a, A.2.2]}
  - {<<: *access, ends: [b, B.2.2]}
  - {<<: *access, ends: [A.1.L, A.1.4]}
  - {<<: *access, ends: [A.2.L, A.2.1]}
  - {<<: *access, ends: [B.1.L, B.1.4]}
  - {<<: *access, ends: [B.2.L, B.2.2]}
  - {<<: *access, ends: [B.3.L, B.3.2]}
  - {<<: *access, ends: [A.L, A.2.1]}
  - {<<: *access, ends: [B.L, B.1.4]}
  - {<<: *access, ends: [top.L, A.2.2]}
cells:
  - {station: "*.bs?", delay: 1ms, rate: 25.6mbit, queue: 2000, gap: $gap}
