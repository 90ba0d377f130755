// Package handoff reads and writes the messages among PDSNs, home agents, radio
// networks and the HLR. Choi and others name four of them and give no format, so
// all of it is this project's own. The package does no I/O and keeps no state.
package handoff

import (
	"crypto/hmac"
	"crypto/sha256"
	"encoding/binary"
	"errors"
	"net/netip"

	"testbed/internal/wire/internal/addr4"
	"testbed/internal/wire/internal/imsi"
)

// Port is the UDP port of every party.
const Port = 4350

// Type is the kind of a message.
type Type uint8

// The types.
const (
	Gen Type = 1 + iota
	Ack      // answers any other but the last two
	DownEnd
	UpEnd
	Forward
	Share
	Neighbours
	Location
	Report
	Progress
	Reset
)

// Result is what an Ack says.
type Result uint8

// The results.
const (
	Accepted Result = iota
	// Unknown says that there is no such leg, or nothing is left of it.
	Unknown
	// Stale says that the mobile has made a later call.
	Stale
	// Redirect names the leg that has taken over from the one asked for.
	Redirect
)

// Flags qualify a Gen, a Location or a Report.
type Flags uint8

// The flags.
const (
	// Fresh says that the mobile needs nothing of its earlier legs.
	Fresh Flags = 0x80
	// Abandoned says that the old PDSN is not to be waited for.
	Abandoned Flags = 0x40
)

const (
	headerLen        = 52
	authenticatorLen = 16
)

var (
	// ErrMalformed reports bytes that are no message.
	ErrMalformed = errors.New("malformed handoff message")
	// ErrUnauthentic reports a message that its sender did not sign with the key.
	ErrUnauthentic = errors.New("unauthentic handoff message")
)

// Message has the fields of every type. docs/pdsn.md says which each one uses.
type Message struct {
	Type    Type
	Answers Type // in an Ack
	Result  Result
	Flags   Flags
	IMSI    string
	// Leg is the mobile's stay at the new PDSN, and Old that at the old one.
	Leg, Old uint32
	// Down and Up are sequence numbers of the two directions.
	Down, Up uint32
	// Key is that of a GRE tunnel, or in forwarding a count of packets.
	Key                   uint32
	PDSN, Home, HomeAgent netip.Addr
	Timestamp             uint64
	Payload               []byte
}

// Append encodes the message, and signs it together with its sender's address.
func (m Message) Append(b, key []byte, sender netip.Addr) []byte {
	start := len(b)
	b = imsi.Append(append(b, byte(m.Type), byte(m.Answers), byte(m.Result), byte(m.Flags)), m.IMSI)
	for _, field := range [...]uint32{m.Leg, m.Old, m.Down, m.Up, m.Key} {
		b = binary.BigEndian.AppendUint32(b, field)
	}
	b = binary.BigEndian.AppendUint64(addr4.Append(b, m.PDSN, m.Home, m.HomeAgent), m.Timestamp)
	b = append(b, m.Payload...)
	return append(b, authenticator(key, sender, b[start:])...)
}

func authenticator(key []byte, sender netip.Addr, covered []byte) []byte {
	mac := hmac.New(sha256.New, key)
	mac.Write(sender.AsSlice())
	mac.Write(covered)
	return mac.Sum(nil)[:authenticatorLen]
}

// Parse checks a UDP payload, and shares its memory.
func Parse(b, key []byte, sender netip.Addr) (Message, error) {
	end := len(b) - authenticatorLen
	if end < headerLen || Type(b[0]) < Gen || Type(b[0]) > Reset {
		return Message{}, ErrMalformed
	}
	if !hmac.Equal(b[end:], authenticator(key, sender, b[:end])) {
		return Message{}, ErrUnauthentic
	}
	digits, ok := imsi.Parse([imsi.Len]byte(b[4:]))
	if !ok {
		return Message{}, ErrMalformed
	}
	field := func(at int) uint32 { return binary.BigEndian.Uint32(b[at:]) }
	return Message{
		Type: Type(b[0]), Answers: Type(b[1]), Result: Result(b[2]), Flags: Flags(b[3]), IMSI: digits,
		Leg: field(12), Old: field(16), Down: field(20), Up: field(24), Key: field(28),
		PDSN: addr4.Optional(b[32:]), Home: addr4.Optional(b[36:]), HomeAgent: addr4.Optional(b[40:]),
		Timestamp: binary.BigEndian.Uint64(b[44:]), Payload: b[headerLen:end],
	}, nil
}

// AppendAddresses encodes a list, such as the answer to Neighbours.
func AppendAddresses(b []byte, list ...netip.Addr) []byte { return addr4.Append(b, list...) }

// Addresses reads a list.
func Addresses(b []byte) (list []netip.Addr) {
	for ; len(b) >= addr4.Len; b = b[addr4.Len:] {
		if a := addr4.Optional(b); a.IsValid() {
			list = append(list, a)
		}
	}
	return list
}
