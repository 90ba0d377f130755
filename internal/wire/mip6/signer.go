package mip6

import (
	"bytes"
	"crypto/hmac"
	"encoding/binary"
	"net/netip"
)

const (
	authenticatorLen = 12 // the first 96 bits
	subtypeHomeAgent = 1  // RFC 4285 §5.1
)

// A Signer adds the last option of a message, or checks it. BindingKey and HomeKey are
// the two kinds.
type Signer interface {
	// lead is the option up to its authenticator.
	lead() []byte
	// keying is the key, and the addresses that precede the header in the hashed data.
	keying() (key []byte, first, second netip.Addr)
}

// BindingKey signs with Binding Authorization Data (§6.2.7). An acknowledgement takes
// the same key as its update.
type BindingKey struct {
	Kbm [20]byte
	// CareOf is the mobile's home address in a deregistration, wherever that is sent from.
	// Correspondent is a home address if the correspondent is mobile too.
	CareOf, Correspondent netip.Addr
}

func (BindingKey) lead() []byte { return []byte{optionAuthorization, authenticatorLen} }

func (k BindingKey) keying() ([]byte, netip.Addr, netip.Addr) {
	return k.Kbm[:], k.CareOf, k.Correspondent
}

// HomeKey signs with the MN-HA authentication option (RFC 4285 §5.1).
type HomeKey struct {
	// SPIs below 256 are reserved.
	SPI          uint32
	Key          []byte
	CareOf, Home netip.Addr
}

func (k HomeKey) lead() []byte {
	return binary.BigEndian.AppendUint32([]byte{optionAuthentication, 1 + 4 + authenticatorLen, subtypeHomeAgent}, k.SPI)
}

func (k HomeKey) keying() ([]byte, netip.Addr, netip.Addr) { return k.Key, k.CareOf, k.Home }

// signature is a received header up to the end of an authenticating option, and where
// that option starts.
type signature struct {
	header []byte
	at     int
}

func (s signature) option() []byte { return s.header[s.at:] }

func (s signature) kind() uint8 {
	if s.header == nil {
		return optionPad1
	}
	return s.header[s.at]
}

// HasHomeKey reports whether a parsed message ends with an authentication option,
// right or wrong.
func (m Message) HasHomeKey() bool { return m.signature.kind() == optionAuthentication }

// SignedBy reports whether a parsed message ends with the option that s would add. It
// compares authenticators in constant time.
func (m Message) SignedBy(s Signer) bool {
	if s == nil {
		return false
	}
	got, found := bytes.CutPrefix(m.signature.option(), s.lead())
	if !found || len(got) != authenticatorLen {
		return false
	}
	header := m.signature.header
	return hmac.Equal(got, authenticator(s, header[:len(header)-authenticatorLen]))
}

// sign completes a header, but for its checksum. The padding goes before the option, which
// puts either kind at the alignment it needs: 8n+2 or 4n+1.
func sign(b []byte, s Signer) []byte {
	lead := s.lead()
	b = append(pad(b, unit, unit-(len(lead)+authenticatorLen)%unit), lead...)
	b[1] = byte((len(b)+authenticatorLen)/unit - 1)
	return append(b, authenticator(s, b)...)
}

// authenticator covers the header before it, as if the checksum were zero.
func authenticator(s Signer, covered []byte) []byte {
	key, first, second := s.keying()
	a, b := first.As16(), second.As16()
	return hmacSHA1(key, a[:], b[:], covered[:checksumAt], []byte{0, 0}, covered[dataAt:])[:authenticatorLen]
}
