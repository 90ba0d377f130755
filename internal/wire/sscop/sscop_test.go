package sscop

import (
	"reflect"
	"testing"

	"testbed/internal/wire/internal/wiretest"
)

var examples = []PDU{
	{Type: BGN, SQ: 200, MR: 1024}, {Type: BGAK, MR: 5}, {Type: END}, {Type: ENDAK},
	{Type: SD, S: Modulus - 1, Data: []byte("x")}, {Type: UD, Data: []byte("four")}, {Type: POLL, PS: 1, S: 2},
	{Type: STAT, PS: 1, MR: 2, R: 3}, {Type: STAT, List: []uint32{3, 4, 6}}, {Type: USTAT, List: []uint32{3, 4}, MR: 9, R: 3},
}

func TestExamplesComeBackAsTheyWere(t *testing.T) {
	for _, want := range examples {
		if got, err := Parse(want.Bytes()); err != nil || !reflect.DeepEqual(got, want) {
			t.Errorf("got %+v, %v\nwant %+v", got, err, want)
		}
	}
}

func TestMalformedInputIsRefused(t *testing.T) {
	for _, b := range [][]byte{nil, wiretest.Hex(t, "080000"), wiretest.Hex(t, "c8000000"), wiretest.Hex(t, "0a000000"), wiretest.Hex(t, "00000000 0b000000"), wiretest.Hex(t, "00000000 05000000")} {
		if got, err := Parse(b); err == nil {
			t.Errorf("% x is read as %+v", b, got)
		}
	}
}

func FuzzParse(f *testing.F) {
	for _, example := range examples {
		f.Add(example.Bytes())
	}
	f.Fuzz(func(t *testing.T, b []byte) {
		if first, err := Parse(b); err == nil {
			if second, err := Parse(first.Bytes()); err != nil || !reflect.DeepEqual(first, second) {
				t.Fatalf("%+v comes back as %+v, %v", first, second, err)
			}
		}
	})
}
