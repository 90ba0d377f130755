package aal5

import "bytes"

// SNAP is an LLC/SNAP header: AA-AA-03, an organization and a protocol.
type SNAP [8]byte

// The protocols. Ours are under a locally administered organization.
var (
	IPv4     = SNAP{0xaa, 0xaa, 0x03, 0, 0, 0, 0x08, 0x00}
	IPv6     = SNAP{0xaa, 0xaa, 0x03, 0, 0, 0, 0x86, 0xdd}
	Routing  = SNAP{0xaa, 0xaa, 0x03, 0x02, 0x74, 0x62, 0, 1}
	Location = SNAP{0xaa, 0xaa, 0x03, 0x02, 0x74, 0x62, 0, 2}
)

// Cut returns what follows the header, if the packet has it.
func (s SNAP) Cut(packet []byte) ([]byte, bool) { return bytes.CutPrefix(packet, s[:]) }
