# A UMTS core: a terminal, three Node Bs under two SGSNs, a GGSN and a server.
name: umts
description: >
  The bearer is 384 kbit/s down and 64 kbit/s up. Its delay, interval, block
  errors and retries, and the delays in the core, are our assumptions.
params: {down: 384kbit, up: 64kbit, radio_delay: 20ms, tti: 10ms, block_errors: 2%, gap: 50ms, terminals: 1}
nodes:
  server: {kind: host}
  ggsn: {kind: ggsn, apns: {internet: {pool: [10.45.0.0/16, "fd45::/48"]}}}
  gn: {kind: router}
  sgsn: {kind: sgsn, count: 2, ggsn: ggsn}
  nb1: {kind: nodeb, sgsn: sgsn1}
  nb2: {kind: nodeb, sgsn: sgsn1}
  nb3: {kind: nodeb, sgsn: sgsn2}
  ue: {kind: umts-terminal, cell: nb1, terminals: $terminals}
links:
  - {ends: [ggsn, gn], delay: 1ms}
  - {ends: [sgsn, gn], delay: 1ms}
  - {ends: [nb1, sgsn1], delay: 2ms}
  - {ends: [nb2, sgsn1], delay: 2ms}
  - {ends: [nb3, sgsn2], delay: 2ms}
  - {ends: [server, ggsn], delay: 10ms}
cells:
  - {station: "nb*", delay: $radio_delay, rate: $down, queue: 20, tti: $tti, loss: $block_errors, retries: 4, gap: $gap, reverse: {rate: $up}}
