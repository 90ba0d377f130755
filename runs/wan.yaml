# Latency, loss and TCP goodput over one shaped link.
name: wan
topology: wan
flows:
  - {name: voice, from: a, to: b, type: udp, size: 172, interval: 5ms, duration: 5s}
  - {name: ping, from: a, to: b, type: ping, interval: 50ms, duration: 5s}
  - {name: bulk, from: a, to: b, type: tcp, start: 5s, duration: 3s}
