package a11

import (
	"bytes"
	"crypto/md5"
	"errors"
	"net/netip"
	"reflect"
	"slices"
	"testing"
)

var (
	key       = []byte("key")
	pdsn, pcf = netip.MustParseAddr("10.1.0.1"), netip.MustParseAddr("10.2.0.1")
	messages  = []Message{
		{Type: Request, Lifetime: 60, PDSN: pdsn, PCF: pcf, ID: 1, IMSI: "001010000000042", Key: 2, AuxiliaryKey: 3, Setup: []byte{4}},
		{Type: Reply, Code: NoResources, Lifetime: 5, PDSN: pdsn, ID: 1, IMSI: "0010", Key: 2},
		{Type: Update, PDSN: pdsn, ID: 1, IMSI: "1", Key: 2},
		{Type: Acknowledge, Code: Unspecified, PCF: pcf, ID: 1, IMSI: "00101000000004", Key: 2},
	}
)

func TestMessagesComeBackOnlyWholeAndWithTheirKey(t *testing.T) {
	for _, m := range messages {
		b := m.Bytes(key)
		if got, err := Parse(b, key); err != nil || !reflect.DeepEqual(got, m) {
			t.Errorf("%+v comes back as %+v, %v", m, got, err)
		}
		if _, err := Parse(b, []byte("other")); !errors.Is(err, ErrUnauthentic) {
			t.Errorf("with another key: %v", err)
		}
		for at := range b {
			changed := bytes.Clone(b)
			changed[at] ^= 1
			_, cut := Parse(b[:at], key)
			if _, err := Parse(changed, key); err == nil || cut == nil {
				t.Errorf("type %d, changed or cut at %d: %v, %v", m.Type, at, err, cut)
			}
		}
	}
}

// The input is signed, so that it reaches the extensions.
func FuzzParse(f *testing.F) {
	for _, m := range messages {
		b := m.Bytes(key)
		f.Add(b[:len(b)-md5.Size])
	}
	f.Fuzz(func(t *testing.T, b []byte) {
		if m, err := Parse(slices.Concat(b, authenticator(key, b)), key); err == nil {
			if again, err := Parse(m.Bytes(key), key); err != nil || !reflect.DeepEqual(again, m) {
				t.Errorf("%+v comes back as %+v, %v", m, again, err)
			}
		}
	})
}
