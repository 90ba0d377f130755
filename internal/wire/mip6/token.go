package mip6

import (
	"crypto/hmac"
	"crypto/sha1"
	"net/netip"
)

// Token is a keygen token, which shows that its holder can be reached at an address.
type Token [8]byte

// KeygenToken is what a correspondent with the key kcn sends to a home address, or to a
// care-of address (§5.2.5).
func KeygenToken(kcn [20]byte, address netip.Addr, nonce [8]byte, careOf bool) Token {
	a, kind := address.As16(), []byte{0}
	if careOf {
		kind[0] = 1
	}
	return Token(hmacSHA1(kcn[:], a[:], nonce[:], kind))
}

// Kbm is the binding management key (§5.2.5). A deregistration has no care-of token.
func Kbm(home Token, careOf *Token) [20]byte {
	if careOf == nil {
		return sha1.Sum(home[:])
	}
	return sha1.Sum(append(home[:], careOf[:]...))
}

func hmacSHA1(key []byte, parts ...[]byte) []byte {
	mac := hmac.New(sha1.New, key)
	for _, part := range parts {
		mac.Write(part)
	}
	return mac.Sum(nil)
}
