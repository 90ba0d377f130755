package nodes

import "net/netip"

// Port is an index into Machine.Ports.
type Port int

// Packet is what crosses a port.
type Packet struct {
	Port Port
	Data []byte
}

// Endpoint is a device or socket that a machine asks for.
type Endpoint interface{ endpoint() }

// TUN exchanges IP datagrams with the node's own kernel.
type TUN struct {
	Name      string
	MTU       int
	Addresses []netip.Prefix
	// Routes lead into the device, and win over the lab's own to the same prefix.
	Routes []netip.Prefix
}

// RawIPv4 receives the reassembled datagrams of one protocol that are addressed
// to the node, header included, and sends any IPv4 datagram by the node's routes.
type RawIPv4 struct{ Protocol uint8 }

func (TUN) endpoint()     {}
func (RawIPv4) endpoint() {}
