package mip4

import (
	"encoding/binary"
	"net/netip"

	"testbed/internal/wire/internal/addr4"
)

// Types of message, in the first byte.
const (
	TypeRequest = 1
	TypeReply   = 3
)

const (
	requestLen = 24
	replyLen   = 20
)

// Flags say what a mobile asks for (RFC 5944 §3.3).
type Flags uint8

// The flags, with the RFC's letters.
const (
	Simultaneous  Flags = 0x80 // S
	Broadcasts    Flags = 0x40 // B
	Decapsulates  Flags = 0x20 // D
	Minimal       Flags = 0x10 // M
	GRE           Flags = 0x08 // G
	ReverseTunnel Flags = 0x02 // T
)

// Request is the fixed part of a Registration Request (RFC 5944 §3.3).
type Request struct {
	Flags                   Flags
	Lifetime                uint16 // in seconds
	Home, HomeAgent, CareOf netip.Addr
	ID                      uint64
}

// Bytes encodes the fixed part.
func (r Request) Bytes() []byte {
	b := binary.BigEndian.AppendUint16([]byte{TypeRequest, byte(r.Flags)}, r.Lifetime)
	return binary.BigEndian.AppendUint64(addr4.Append(b, r.Home, r.HomeAgent, r.CareOf), r.ID)
}

// ParseRequest reads a UDP payload. The fixed part is returned with every error
// but ErrMalformed.
func ParseRequest(b []byte) (Request, Extensions, error) {
	if len(b) < requestLen || b[0] != TypeRequest {
		return Request{}, Extensions{}, ErrMalformed
	}
	extensions, err := parseExtensions(b, requestLen)
	return Request{
		Flags: Flags(b[1]), Lifetime: binary.BigEndian.Uint16(b[2:]),
		Home: address(b[4:]), HomeAgent: address(b[8:]), CareOf: address(b[12:]),
		ID: binary.BigEndian.Uint64(b[16:]),
	}, extensions, err
}

// Reply is the fixed part of a Registration Reply (RFC 5944 §3.4).
type Reply struct {
	Code            Code
	Lifetime        uint16 // in seconds
	Home, HomeAgent netip.Addr
	ID              uint64
}

// Bytes encodes the fixed part.
func (r Reply) Bytes() []byte {
	b := binary.BigEndian.AppendUint16([]byte{TypeReply, byte(r.Code)}, r.Lifetime)
	return binary.BigEndian.AppendUint64(addr4.Append(b, r.Home, r.HomeAgent), r.ID)
}

// ParseReply reads a UDP payload. The fixed part is returned with every error
// but ErrMalformed.
func ParseReply(b []byte) (Reply, Extensions, error) {
	if len(b) < replyLen || b[0] != TypeReply {
		return Reply{}, Extensions{}, ErrMalformed
	}
	extensions, err := parseExtensions(b, replyLen)
	return Reply{
		Code: Code(b[1]), Lifetime: binary.BigEndian.Uint16(b[2:]),
		Home: address(b[4:]), HomeAgent: address(b[8:]),
		ID: binary.BigEndian.Uint64(b[12:]),
	}, extensions, err
}
