# Two hosts and a router, with one slow, lossy wide-area link.
name: wan
params: {delay: 20ms, rate: 10mbit, loss: 1%}
nodes:
  a: {kind: host}
  r: {kind: router}
  b: {kind: host}
links:
  - {ends: [a, r]}
  - {ends: [r, b], delay: $delay, rate: $rate, loss: $loss}
