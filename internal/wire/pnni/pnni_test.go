package pnni

import (
	"reflect"
	"testing"

	"testbed/internal/wire/atm"
)

var (
	here     = atm.Top.Child(1).Child(2)
	examples = []Packet{
		&Hello{1000, []NodeID{{1, here}, {2, here}}},
		&Node{NodeID{2, here}, 1 << 60, 7, []NodeID{{1, atm.Top.Child(2).Child(1)}}, []atm.Prefix{here}},
		&Node{ID: NodeID{1, here}},
		&Reachability{atm.Address{Prefix: here, ESI: atm.ESI{6}}, 9, here, 2, true, 90_000},
	}
)

func TestExamplesComeBackAsTheyWere(t *testing.T) {
	for _, want := range examples {
		if got, err := Parse(want.Bytes()); err != nil || !reflect.DeepEqual(got, want) {
			t.Errorf("got %+v, %v\nwant %+v", got, err, want)
		}
	}
}

func TestMalformedInputIsRefused(t *testing.T) {
	for _, b := range [][]byte{
		nil, {9}, examples[1].Bytes()[:30], append(examples[0].Bytes(), 0), (&Hello{1000, nil}).Bytes(), (&Hello{0, []NodeID{{1, here}}}).Bytes(),
		(&Node{ID: NodeID{3, here}}).Bytes(), (&Node{ID: NodeID{1, here}, Links: []NodeID{{}}}).Bytes(), (&Reachability{}).Bytes(),
	} {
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
