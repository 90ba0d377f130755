package location

import (
	"reflect"
	"testing"

	"testbed/internal/wire/atm"
)

var (
	here     = atm.Top.Child(1).Child(2)
	examples = []Message{
		{Fields: Fields{Type: Probe}},
		{Fields{REGNOT, Refresh, Descending, 3, 2, 1, true, atm.Address{Prefix: here}, atm.Address{Prefix: here, ESI: atm.ESI{6}}, 1 << 60, here, atm.Top, 90_000}, []atm.Prefix{here, here}},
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
		nil, examples[0].Bytes()[:40], append(examples[1].Bytes(), 0), Message{}.Bytes(), Message{Fields: Fields{Type: Page, Reason: 9}}.Bytes(),
		Message{Fields: Fields{Type: Page, Stage: 3}}.Bytes(), Message{Fields{Type: Update}, make([]atm.Prefix, MaxPrevious+1)}.Bytes(),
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
