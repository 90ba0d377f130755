package mip4

import (
	"testing"
	"time"
)

var wrap = time.Date(2036, 2, 7, 6, 28, 16, 0, time.UTC)

func TestTimestamp(t *testing.T) {
	for want, at := range map[uint64]time.Time{
		0x83aa7e80_00000000: time.Unix(0, 0),
		0x83aa7e81_80000000: time.Unix(1, 5e8),
		0xffffffff_c0000000: wrap.Add(-250 * time.Millisecond),
		0x00000001_00000000: wrap.Add(time.Second),
	} {
		if got := Timestamp(at); got != want {
			t.Errorf("%v: %#x, want %#x", at, got, want)
		}
	}
}

func TestTimestampDifferenceIsExactEvenAcrossTheWrap(t *testing.T) {
	for _, from := range []time.Time{time.Unix(1.7e9, 123456789), wrap.Add(-1), wrap} {
		for _, d := range []time.Duration{0, 1, 999999999, 7 * time.Second, 60 * 365 * 24 * time.Hour} {
			a, b := Timestamp(from.Add(d)), Timestamp(from)
			if forward, back := TimestampDifference(a, b), TimestampDifference(b, a); forward != d || back != -d {
				t.Errorf("%v after %v: %v and %v", d, from, forward, back)
			}
		}
	}
}
