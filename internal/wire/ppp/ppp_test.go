package ppp

import (
	"bytes"
	"errors"
	"reflect"
	"slices"
	"testing"
)

func deframe(parts ...[]byte) (frames []Frame, faults []error) {
	var d Deframer
	for _, part := range parts {
		d.Feed(part, func(f Frame, err error) {
			if err != nil {
				faults = append(faults, err)
			} else {
				frames = append(frames, Frame{f.Protocol, slices.Concat([]byte{}, f.Information)})
			}
		})
	}
	return frames, faults
}

func withFCS(b ...byte) []byte {
	sum := ^fcs(initialFCS, b)
	return slices.Concat([]byte{flag}, b, []byte{byte(sum), byte(sum >> 8), flag})
}

func TestTheFCSIsThatOfRFC1662(t *testing.T) {
	// The second and the last entry of its table, and the check value of CRC-16/X-25.
	if sum := ^fcs(initialFCS, []byte("123456789")); fcsTable[1] != 0x1189 || fcsTable[255] != 0x0f78 || sum != 0x906e {
		t.Errorf("the table has %#x and %#x, and the sum is %#x", fcsTable[1], fcsTable[255], sum)
	}
}

func TestOnlyFlagsEscapesAndTheMapsCharactersAreEscaped(t *testing.T) {
	got := Frame{IPv4, []byte{0x7e, 0x7d, 0x11, 0x13}}.Append(nil, 1<<0x11)
	if want := []byte{0x7e, 0xff, 0x03, 0x00, 0x21, 0x7d, 0x5e, 0x7d, 0x5d, 0x7d, 0x31, 0x13}; !bytes.HasPrefix(got, want) {
		t.Errorf("got % x", got)
	}
}

func TestDeframing(t *testing.T) {
	good := Frame{IPv4, []byte("abc")}
	framed := good.Append(nil, 0)
	for name, c := range map[string]struct {
		stream []byte
		fault  error
	}{
		"plain":      {framed, nil},
		"compressed": {withFCS(0x21, 'a', 'b', 'c'), nil},
		"damaged":    {slices.Concat(framed[:5], framed[6:], framed), ErrFCS},
		"short":      {slices.Concat([]byte{1, 2, 3}, framed), ErrMalformed},
		"aborted":    {slices.Concat(framed[:6], []byte{escape}, framed), ErrMalformed},
		"endless":    {slices.Concat(make([]byte, 100_000), framed), ErrMalformed},
		"even":       {slices.Concat(withFCS(0x20, 0x20), framed), ErrMalformed},
	} {
		frames, faults := deframe(c.stream)
		if !reflect.DeepEqual(frames, []Frame{good}) || !errors.Is(errors.Join(faults...), c.fault) {
			t.Errorf("%s: got %v and %v", name, frames, faults)
		}
	}
}

func FuzzFrames(f *testing.F) {
	f.Add([]byte{0x7e, 0x7d, 0, 0x20}, uint32(EscapeAll), uint16(3))
	f.Add(Frame{LCP, []byte{1, 1, 0, 4}}.Append(nil, 0), uint32(0), uint16(0))
	f.Fuzz(func(t *testing.T, b []byte, accm uint32, cut uint16) {
		deframe(b)
		frame := Frame{LCP, slices.Concat([]byte{}, b[:min(len(b), DefaultMRU)])}
		stream := frame.Append(nil, accm)
		at := int(cut) % len(stream)
		if frames, faults := deframe(stream[:at], stream[at:]); !reflect.DeepEqual(frames, []Frame{frame}) || faults != nil {
			t.Errorf("got %v and %v", frames, faults)
		}
	})
}

func FuzzPackets(f *testing.F) {
	f.Add(Packet{ConfigureRequest, 1, Options(Option{OptionMagic, []byte{1, 2, 3, 4}}, Option{OptionPFC, nil})}.Bytes())
	f.Add(Packet{Challenge, 2, NamedValue([]byte{1, 2}, "pdsn")}.Bytes())
	f.Add([]byte{1, 1, 0, 6, 5, 0})
	f.Add([]byte{1, 1, 0, 3})
	f.Add([]byte{1, 1, 0, 9, 0})
	f.Fuzz(func(t *testing.T, b []byte) {
		p, err := ParsePacket(b)
		if err == nil && !bytes.HasPrefix(b, p.Bytes()) {
			t.Errorf("the packet comes back as % x", p.Bytes())
		}
		if options, err := ParseOptions(p.Data); err == nil && !bytes.Equal(Options(options...), p.Data) {
			t.Errorf("the options are %v", options)
		}
		if value, name, err := ParseNamedValue(p.Data); err == nil && !bytes.Equal(NamedValue(value, name), p.Data) {
			t.Errorf("the value is % x of %q", value, name)
		}
	})
}
