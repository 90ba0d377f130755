// Package mip6 reads and writes the Mobility Header of Mobile IPv6 (RFC 6275 §6.1, §6.2),
// and computes the tokens, keys and authenticators that protect it (RFC 6275 §5.2,
// RFC 4285). It does no I/O and keeps no state. Bare section numbers are RFC 6275's.
package mip6

import (
	"errors"
	"fmt"
	"math"
	"net/netip"
	"time"
)

// Type is the kind of a message.
type Type uint8

// §6.1.2 to §6.1.9.
const (
	RefreshRequest Type = iota
	HomeTestInit
	CareOfTestInit
	HomeTest
	CareOfTest
	Update
	Ack
	Error
)

// types gives each type's name, and where its options start.
var types = [...]struct {
	name     string
	fixedLen int
}{
	RefreshRequest: {"Binding Refresh Request", 8},
	HomeTestInit:   {"Home Test Init", 16},
	CareOfTestInit: {"Care-of Test Init", 16},
	HomeTest:       {"Home Test", 24},
	CareOfTest:     {"Care-of Test", 24},
	Update:         {"Binding Update", 12},
	Ack:            {"Binding Acknowledgement", 12},
	Error:          {"Binding Error", 24},
}

func (t Type) known() bool { return int(t) < len(types) }

func (t Type) String() string {
	if !t.known() {
		return fmt.Sprintf("Mobility Header type %d", uint8(t))
	}
	return types[t].name
}

// What the Lifetime field can say (§6.1.7).
const (
	LifetimeUnit = 4 * time.Second
	MaxLifetime  = math.MaxUint16 * LifetimeUnit
)

// Why Parse refuses a datagram. Only ErrUnknownType earns a Binding Error (§9.2).
var (
	ErrMalformed   = errors.New("malformed Mobility Header")
	ErrUnknownType = errors.New("unknown type of Mobility Header")
)

// Message is a Mobility Header. Each type uses only some of the fields.
type Message struct {
	Type Type

	// Of return routability. An init has only the cookie.
	Cookie     uint64
	NonceIndex uint16
	Token      Token

	// Of Update and Ack. Lifetime is written rounded down to LifetimeUnit, though never to
	// zero, which would delete the binding.
	Sequence                  uint16
	Lifetime                  time.Duration
	WantAck, HomeRegistration bool
	// Of Ack and Error.
	Status Status

	// Of Error: the unspecified address if the packet at fault had no Home Address option.
	Home netip.Addr

	// Options, each absent if zero.
	AlternateCareOf        netip.Addr
	HasNonces              bool
	HomeNonce, CareOfNonce uint16
	// NAI names the mobile (RFC 4283), as RFC 4285 §4 requires. At most 254 bytes are written.
	NAI string

	signature signature
}

// Newer reports whether one sequence number follows another, modulo 2¹⁶ (§9.5.1).
func Newer(sequence, than uint16) bool { return int16(sequence-than) > 0 }
