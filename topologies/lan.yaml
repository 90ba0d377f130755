# Hosts on a switch, sharing a router's asymmetric uplink to a server.
name: lan
params: {hosts: 3}
nodes:
  h: {kind: host, count: $hosts}
  sw: {kind: switch}
  gw: {kind: router}
  server: {kind: host}
links:
  - {ends: [gw, sw], subnet: 192.168.1.0/24}
  - {ends: [h, sw]}
  - {ends: [server, gw], delay: 10ms, rate: 50mbit, queue: 100, reverse: {rate: 10mbit}}
