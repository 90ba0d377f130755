# Two hosts at the ends of a chain of routers, 100 nodes in all.
name: chain
params: {routers: 98, rate: 100mbit, delay: 0}
nodes:
  a: {kind: host}
  r: {kind: router, count: $routers}
  b: {kind: host}
links:
  - {chain: [a, r, b], rate: $rate, delay: $delay}
