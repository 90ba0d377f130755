package mip4

import (
	"encoding/binary"
	"math"
	"net/netip"
	"slices"

	"testbed/internal/wire/internal/addr4"
)

// Both paging extensions have the experimental type: in a reply it is the area,
// and in a request the state. They pass between a mobile and its foreign agent,
// so they follow the home agent's authenticator (RFC 5944 §3.6.1.3). What
// RFC 4064 §4.3 calls the sub-type is the area's first reserved byte, and the
// state's flags.
const (
	areaReservedLen  = 2
	maxAreaAddresses = (maxExtensionData - areaReservedLen) / addressLen

	stateLen     = 8
	stateDormant = 0x80
	sixteenths   = 16
)

// AppendPagingArea appends the agents of an area to a signed reply, in as many
// extensions as they need.
func AppendPagingArea(reply []byte, area []netip.Addr) []byte {
	reply = slices.Clip(reply)
	for part := range slices.Chunk(area, maxAreaAddresses) {
		reply = append(reply, extensionExperimental, byte(areaReservedLen+addressLen*len(part)), 0, 0)
		reply = addr4.Append(reply, part...)
	}
	return reply
}

// PagingArea returns the agents that a reply lists.
func (e Extensions) PagingArea() (area []netip.Addr) {
	for _, x := range e.unprotected {
		if x.kind == extensionExperimental && len(x.data)%addressLen == areaReservedLen {
			area = append(area, addresses(x.data[areaReservedLen:])...)
		}
	}
	return area
}

// PagingState is what a mobile tells the foreign agent that it registers through.
type PagingState struct {
	Dormant bool
	// MovesPerCall is sent to the nearest sixteenth, and stops just short of 4096.
	MovesPerCall float64
	// Previous is the agent of its last registration, if there was one.
	Previous netip.Addr
}

// Append appends the state to a signed request.
func (p PagingState) Append(request []byte) []byte {
	var flags byte
	if p.Dormant {
		flags = stateDormant
	}
	var moves uint16
	if p.MovesPerCall > 0 {
		moves = uint16(min(math.Round(p.MovesPerCall*sixteenths), math.MaxUint16))
	}
	request = append(slices.Clip(request), extensionExperimental, stateLen, flags, 0)
	return addr4.Append(binary.BigEndian.AppendUint16(request, moves), p.Previous)
}

// PagingState returns the state in a request, if it has one.
func (e Extensions) PagingState() (PagingState, bool) {
	for _, x := range e.unprotected {
		if x.kind != extensionExperimental || len(x.data) != stateLen {
			continue
		}
		return PagingState{
			Dormant:      x.data[0]&stateDormant != 0,
			MovesPerCall: float64(binary.BigEndian.Uint16(x.data[2:])) / sixteenths,
			Previous:     addr4.Optional(x.data[4:]),
		}, true
	}
	return PagingState{}, false
}
