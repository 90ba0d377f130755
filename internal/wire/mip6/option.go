package mip6

import (
	"encoding/binary"
	"net/netip"
)

// §6.2, RFC 4283 §3, RFC 4285 §5.
const (
	optionPad1            = 0
	optionPadN            = 1
	optionAlternateCareOf = 3
	optionNonces          = 4
	optionAuthorization   = 5
	optionIdentifier      = 8
	optionAuthentication  = 9

	subtypeNAI = 1
	maxNAILen  = 254
)

// pad extends a header until its length is a multiple of step, plus offset.
func pad(b []byte, step, offset int) []byte {
	switch n := (offset + step - len(b)%step) % step; n {
	case 0:
		return b
	case 1:
		return append(b, optionPad1)
	default:
		return append(append(b, optionPadN, byte(n-2)), make([]byte, n-2)...)
	}
}

func (m Message) appendOptions(b []byte) []byte {
	be := binary.BigEndian
	if m.AlternateCareOf.IsValid() {
		careOf := m.AlternateCareOf.As16()
		b = append(append(pad(b, 8, 6), optionAlternateCareOf, 16), careOf[:]...)
	}
	if m.HasNonces {
		b = be.AppendUint16(be.AppendUint16(append(pad(b, 2, 0), optionNonces, 4), m.HomeNonce), m.CareOfNonce)
	}
	if nai := m.NAI[:min(len(m.NAI), maxNAILen)]; nai != "" {
		b = append(append(b, optionIdentifier, byte(1+len(nai)), subtypeNAI), nai...)
	}
	return b
}

func (m *Message) readOptions(header []byte, at int) bool {
	for at < len(header) {
		kind, end := header[at], at+1
		if kind != optionPad1 {
			if end == len(header) || at+2+int(header[at+1]) > len(header) {
				return false
			}
			end = at + 2 + int(header[at+1])
			if !m.readOption(kind, header[at+2:end]) {
				return false
			}
		}
		switch padding := kind == optionPad1 || kind == optionPadN; {
		case kind == optionAuthorization, kind == optionAuthentication:
			m.signature = signature{header[:end], at}
		case padding && m.signature.kind() == optionAuthentication:
			// Its alignment, 4n+1, may leave it short of the end. Binding Authorization
			// Data may not be padded (§6.2).
		default:
			m.signature = signature{}
		}
		at = end
	}
	return true
}

// readOption ignores an option that it does not know (§6.2.1).
func (m *Message) readOption(kind uint8, value []byte) bool {
	be := binary.BigEndian
	switch kind {
	case optionAlternateCareOf:
		if len(value) != 16 {
			return false
		}
		m.AlternateCareOf = netip.AddrFrom16([16]byte(value))
	case optionNonces:
		if len(value) != 4 {
			return false
		}
		m.HasNonces, m.HomeNonce, m.CareOfNonce = true, be.Uint16(value), be.Uint16(value[2:])
	case optionIdentifier:
		if len(value) > 0 && value[0] == subtypeNAI {
			m.NAI = string(value[1:])
		}
	}
	return true
}
