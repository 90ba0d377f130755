# Mobile IPv6 between a home cell, a foreign cell and UMTS, behind a GGSN's packet filter (Cha, Min and Kim).
name: mip6
description: >
  Figure 4-1 of Cha, Min and Kim, "A Novel Scheme of Providing Mobile IPv6 between
  the UMTS and Heterogeneous Networks". The paper gives no radio delay: 3.3 ms for a
  packet of 1,400 bytes, serialization included, is our assumption. It has no SGSN,
  so only one of the two hops from Node B to GGSN has a rate. Those two have a
  larger mtu, so that GTP carries a tunnelled packet whole.
params:
  filter: mobility-aware
  tft: ha or cn udp
  core_delay: 10ms
  radio_delay: 3.3ms
  optimize_after: 1s
nodes:
  cn: {kind: mip6-correspondent}
  ha: {kind: mip6-home-agent}
  ar: {kind: access-router}
  ggsn: {kind: ggsn, filter: $filter, mtu: 1500, apns: {internet: {pool: "fd45::/48"}}}
  sgsn: {kind: sgsn, ggsn: ggsn}
  nodeb: {kind: nodeb, sgsn: sgsn}
  mn: {kind: mip6-mobile, home_agent: ha, cell: ha, tft: $tft, optimize_after: $optimize_after}
links:
  - {ends: [ggsn, sgsn], delay: 2.5ms, rate: 10mbit, mtu: 1600}
  - {ends: [nodeb, sgsn], delay: 2.5ms, mtu: 1600}
  - {ends: [cn, ggsn], delay: $core_delay, rate: 10mbit}
  - {ends: [ha, ggsn], delay: $core_delay, rate: 10mbit}
  - {ends: [ar, ggsn], delay: $core_delay, rate: 10mbit}
cells:
  - {station: ha, delay: $radio_delay - 1.2ms, rate: 10mbit}
  - {station: ar, delay: $radio_delay - 1.2ms, rate: 10mbit}
  - {station: nodeb, delay: $radio_delay - 1.2ms, rate: 10mbit}
