package mip4

import (
	"crypto/hmac"
	"crypto/md5"
	"encoding/binary"
	"slices"
)

const spiLen = 4

// Association is a mobility security association between a mobile and its home
// agent, with the default algorithm, HMAC-MD5 (RFC 5944 §5.1).
type Association struct {
	SPI uint32
	Key []byte
}

// Sign appends the Mobile-Home Authentication Extension (RFC 5944 §3.5.2).
func (a Association) Sign(message []byte) []byte {
	message = append(slices.Clip(message), extensionMobileHome, spiLen+md5.Size)
	message = binary.BigEndian.AppendUint32(message, a.SPI)
	return append(message, a.authenticator(message)...)
}

// Verify reports whether a message has exactly one Mobile-Home Authentication
// Extension, and that one made with this association.
func (a Association) Verify(e Extensions) bool {
	if len(e.authenticator) != spiLen+md5.Size || e.followedBy(extensionMobileHome) ||
		binary.BigEndian.Uint32(e.authenticator) != a.SPI {
		return false
	}
	return hmac.Equal(e.authenticator[spiLen:], a.authenticator(e.protected[:len(e.protected)-md5.Size]))
}

// authenticator covers all that precedes it, including its own extension's type,
// length and SPI (RFC 5944 §3.5.1).
func (a Association) authenticator(covered []byte) []byte {
	mac := hmac.New(md5.New, a.Key)
	mac.Write(covered)
	return mac.Sum(nil)
}
