package handoff

import (
	"encoding/binary"
	"time"
)

const (
	contextLen    = 19 // before the NAI
	authenticated = 1
)

// Context is the payload of Share: what PPP has negotiated, and with whom.
type Context struct {
	Lifetime               time.Duration // of this copy, in whole milliseconds
	MobileMagic, PDSNMagic uint32
	// ACCM and MRU are those that the mobile has asked for.
	ACCM          uint32
	MRU           uint16
	Authenticated bool // by CHAP
	NAI           string
}

// Bytes encodes it.
func (c Context) Bytes() (b []byte) {
	for _, field := range []uint32{uint32(c.Lifetime.Milliseconds()), c.MobileMagic, c.PDSNMagic, c.ACCM} {
		b = binary.BigEndian.AppendUint32(b, field)
	}
	b = append(binary.BigEndian.AppendUint16(b, c.MRU), 0)
	if c.Authenticated {
		b[contextLen-1] = authenticated
	}
	return append(b, c.NAI...)
}

// ParseContext reads one.
func ParseContext(b []byte) (Context, error) {
	if len(b) < contextLen {
		return Context{}, ErrMalformed
	}
	return Context{
		Lifetime:    time.Duration(binary.BigEndian.Uint32(b)) * time.Millisecond,
		MobileMagic: binary.BigEndian.Uint32(b[4:]), PDSNMagic: binary.BigEndian.Uint32(b[8:]),
		ACCM: binary.BigEndian.Uint32(b[12:]), MRU: binary.BigEndian.Uint16(b[16:]),
		Authenticated: b[contextLen-1]&authenticated != 0, NAI: string(b[contextLen:]),
	}, nil
}
