# Two ATM terminals, three cell switches apart.
name: atm-line
description: >
  On an ATM link the unit is the 53-byte cell: of rate, loss and queue alike. loss
  is that of the link from s1 to s2.
params: {rate: 155.52mbit, delay: 1ms, loss: 0, queue: 8000}
nodes:
  a: {kind: atm-terminal}
  s: {kind: atm-switch, count: 3}
  b: {kind: atm-terminal}
links:
  - &line {ends: [a, s1], rate: $rate, queue: $queue}
  - {<<: *line, ends: [s1, s2], delay: $delay, loss: $loss}
  - {<<: *line, ends: [s2, s3], delay: $delay}
  - {<<: *line, ends: [s3, b]}
