package correspondent

import (
	"crypto/sha1"
	"encoding/binary"
	"net/netip"
	"time"

	"testbed/internal/wire/mip6"
)

const (
	// A nonce is handed out for noncePeriod, and accepted until nonceLifetime after
	// its making. That leaves a token the 210 s on which a mobile may count (§5.2.7).
	noncePeriod   = 30 * time.Second
	nonceLifetime = 240 * time.Second
)

// nonces derives each nonce from the node key and the clock, and so needs no timer.
type nonces struct {
	key   [sha1.Size]byte // Kcn
	first uint16          // so that indexes from before a restart are seen to have expired
}

func newNonces(seed uint64) nonces {
	key := sha1.Sum(binary.BigEndian.AppendUint64(nil, seed))
	mask := sha1.Sum(key[:])
	return nonces{key, binary.BigEndian.Uint16(mask[:])}
}

func periodOf(now time.Time) int64 { return now.UnixNano() / int64(noncePeriod) }

func (n nonces) current(now time.Time) uint16 { return n.first + uint16(periodOf(now)) }

// token reports false if the nonce has expired.
func (n nonces) token(now time.Time, index uint16, address netip.Addr, careOf bool) (mip6.Token, bool) {
	age := int64(n.current(now) - index)
	nonce := sha1.Sum(binary.BigEndian.AppendUint64(n.key[:], uint64(periodOf(now)-age)))
	return mip6.KeygenToken(n.key, address, [8]byte(nonce[:]), careOf), age < int64(nonceLifetime/noncePeriod)
}
