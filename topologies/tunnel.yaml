# Two sites joined by an IP-in-IP tunnel across a core router.
name: tunnel
params: {delay: 5ms, core_mtu: 1500}
nodes:
  a: {kind: host}
  t1: {kind: tunnel, peer: t2, reach: [b]}
  core: {kind: router}
  t2: {kind: tunnel, peer: t1, reach: [a]}
  b: {kind: host}
links:
  - {ends: [t1, core], delay: $delay}
  - {ends: [t2, core], delay: $delay, mtu: $core_mtu}
  - {ends: [a, t1]}
  - {ends: [b, t2]}
