// Package mip4 reads and writes the messages of Mobile IPv4 (RFC 5944, RFC 3024)
// and of this project's paging. It does no I/O, keeps no state, and leaves it to
// its callers to decide what to do about a message.
//
// The zero netip.Addr is written as 0.0.0.0.
package mip4

import (
	"errors"
	"net/netip"
)

// Port is the UDP port of registration.
const Port = 434

// Forever is the lifetime that does not end.
const Forever = 0xffff

var (
	// ErrMalformed reports bytes that are not the message asked for.
	ErrMalformed = errors.New("malformed Mobile IPv4 message")
	// ErrPoorlyFormed reports an extension that is cut short. The message's fixed
	// part comes with it, so that an agent can address a denial.
	ErrPoorlyFormed = errors.New("poorly formed Mobile IPv4 extension")
	// ErrUnknownExtension reports a message that must be discarded without an
	// answer (RFC 5944 §1.8).
	ErrUnknownExtension = errors.New("unknown Mobile IPv4 extension that may not be skipped")
)

const addressLen = 4

func address(b []byte) netip.Addr { return netip.AddrFrom4([addressLen]byte(b)) }

func addresses(b []byte) (list []netip.Addr) {
	for ; len(b) >= addressLen; b = b[addressLen:] {
		list = append(list, address(b))
	}
	return list
}
