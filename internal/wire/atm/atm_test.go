package atm

import (
	"slices"
	"testing"
)

func TestHeadersOfTheRecommendation(t *testing.T) {
	for header, want := range map[Header][HeaderLen]byte{
		{}:                  {0, 0, 0, 0, 0x55}, // an unassigned cell
		{LowPriority: true}: {0, 0, 0, 1, 0x52}, // an idle cell
	} {
		if got := header.Bytes(); got != want {
			t.Errorf("%+v is % x, want % x", header, got, want)
		}
	}
	if got := (Header{VPI: 0x123, VCI: 0x4567, Type: EndToEndOAM}).Bytes(); [4]byte(got[:]) != [4]byte{0x12, 0x34, 0x56, 0x7a} {
		t.Errorf("the fields are % x", got)
	}
}

func TestOneWrongBitIsCorrectedAndTwoAreDetected(t *testing.T) {
	want := Header{VPI: 3, VCI: 1234, Type: EndOfPacket}
	flipped := func(bits ...int) []byte {
		b := want.Bytes()
		for _, bit := range bits {
			b[bit/8] ^= 1 << (bit % 8)
		}
		return b[:]
	}
	for first := range 8 * HeaderLen {
		var r Receiver
		for i, step := range []struct {
			cell    []byte
			verdict Verdict
		}{{flipped(first), Corrected}, {flipped(first), Discarded}, {flipped(), Intact}, {flipped(first), Corrected}} {
			if got, verdict := r.Check(step.cell); verdict != step.verdict || verdict != Discarded && got != want {
				t.Fatalf("bit %d, cell %d: %+v with verdict %d", first, i, got, verdict)
			}
		}
		for second := range first {
			if _, verdict := new(Receiver).Check(flipped(first, second)); verdict != Discarded {
				t.Fatalf("bits %d and %d: verdict %d", first, second, verdict)
			}
		}
	}
}

func TestPrefixesFormAHierarchy(t *testing.T) {
	a := Top.Child(1)
	a11, a22 := a.Child(1).Child(1), a.Child(2).Child(2)
	if a11.Common(a22) != 1 || a11.Common(a11) != 3 || a11.Depth() != 3 || a22.Ancestor(1) != a || a22.Ancestor(0) != Top {
		t.Error("depths are wrong")
	}
	if !Top.Contains(a) || !a.Contains(a22) || a22.Contains(a) || a11.Ancestor(2).Contains(a22) || Top.Contains(Prefix{}) {
		t.Error("containment is wrong")
	}
	if got := (Address{a22, ESI{2, 0, 0, 0, 0, 7}, 0}).String(); got != "39000001020200000000000000.020000000007.00" {
		t.Error(got)
	}
}

func FuzzFrame(f *testing.F) {
	line := Line{155_520_000, 8000}.Append(nil)
	f.Add(line)
	f.Add(slices.Concat(line[:14], make([]byte, 2*CellLen)))
	f.Fuzz(func(t *testing.T, frame []byte) {
		cells := Cells(frame)
		if told, ok := ParseLine(frame); ok && (len(cells) > 0 || !slices.Equal(told.Append(nil)[12:], frame[12:])) {
			t.Fatalf("% x is read as %+v", frame, told)
		}
		for cell := range slices.Chunk(cells, CellLen) {
			if header, verdict := new(Receiver).Check(cell); verdict == Intact && header.Bytes() != [HeaderLen]byte(cell) {
				t.Fatalf("% x is read as %+v", cell, header)
			}
		}
	})
}
