# Mobile IPv4: a mobile, two foreign agents' cells and its home agent's.
name: mip4
params: {advert: 1s, gap: 50ms, detect: advert, reverse_tunnel: false}
nodes:
  cn: {kind: host}
  core: {kind: router}
  ha: {kind: home-agent, advert: $advert}
  fa: {kind: foreign-agent, count: 2, advert: $advert}
  mn: {kind: mip4-mobile, home_agent: ha, cell: fa1, detect: $detect, reverse_tunnel: $reverse_tunnel}
links:
  - {ends: [cn, core], delay: 5ms}
  - {ends: [ha, core], delay: 10ms}
  - {ends: [fa, core], delay: 5ms}
cells:
  - &cell {station: fa, delay: 5ms, rate: 10mbit, queue: 50, gap: $gap}
  - {<<: *cell, station: ha}
