package ipv6

import (
	"bytes"
	"slices"
	"testing"
)

func TestHomeHeadersTakeTheirPlace(t *testing.T) {
	for name, c := range map[string]struct {
		next, bothNext uint8
		plain, both    string
	}{
		"plain": {17, 43, upper, "3c" + homeRoute + "11" + homeOption + upper},
		"empty": {59, 43, "", "3c" + homeRoute + "3b" + homeOption},
		"hop by hop": {
			0, 0, "11" + routerAlert + upper,
			"2b" + routerAlert + "3c" + homeRoute + "11" + homeOption + upper,
		},
		"other route": {
			43, 43, "11" + otherRoute + upper,
			"2b" + otherRoute + "3c" + homeRoute + "11" + homeOption + upper,
		},
		"options inside a fragment": {
			44, 43, "3c" + firstFragment + "11" + padding,
			"3c" + homeRoute + "2c" + homeOption + "3c" + firstFragment + "11" + padding,
		},
		"later fragment": {
			0, 0, "2c" + routerAlert + "11" + laterFragment + upper,
			"2b" + routerAlert + "3c" + homeRoute + "2c" + homeOption + "11" + laterFragment + upper,
		},
	} {
		plain, want := chain(t, c.next, c.plain), chain(t, c.bothNext, c.both)
		copy(want[8:], slices.Concat(careOf.AsSlice(), peerCareOf.AsSlice()))
		want = append([]byte("link"), want...)
		d := parse(t, plain)
		for _, got := range [][]byte{
			parse(t, d.AppendFromCareOf(nil, careOf)).AppendToCareOf([]byte("link"), peerCareOf),
			parse(t, d.AppendToCareOf(nil, peerCareOf)).AppendFromCareOf([]byte("link"), careOf),
		} {
			if !bytes.Equal(got, want) {
				t.Errorf("%s:\n got %x\nwant %x", name, got, want)
			}
		}
		if got := parse(t, want[4:]).AppendPlain([]byte("link")); string(got) != "link"+string(plain) {
			t.Errorf("%s: made plain, it is %x", name, got)
		}
	}
}

func TestPlainDropsEveryOptionsHeader(t *testing.T) {
	got := parse(t, chain(t, 60, "2b"+padding+"3c"+otherRoute+"3c"+homeOption+"11"+padding+upper)).AppendPlain(nil)
	if want := chain(t, 43, "11"+otherRoute+upper); !bytes.Equal(got, want) {
		t.Errorf("got %x, want %x", got, want)
	}
}

func TestQuotationIsMadePlain(t *testing.T) {
	sent := parse(t, hello).AppendToCareOf(nil, peerCareOf)
	d, err := ParseQuoted(sent[:len(sent)-3])
	if err != nil {
		t.Fatal(err)
	}
	if got := d.AppendPlain(nil); !bytes.Equal(got, hello[:len(hello)-3]) {
		t.Errorf("got %x", got)
	}
}

func TestDataPathDoesNotAllocate(t *testing.T) {
	var a, b [256]byte
	var back []byte
	allocations := testing.AllocsPerRun(100, func() {
		d, _ := Parse(hello)
		d, _ = Parse(d.AppendFromCareOf(a[:0], careOf))
		d, _ = Parse(d.AppendToCareOf(b[:0], peerCareOf))
		if !d.summed() || IsDiscovery(d) {
			t.Fatal("the payload has changed")
		}
		d, _ = Parse(AppendTunnel(a[:0], d.Bytes, home, peer))
		d, _ = ParseQuoted(d.Payload)
		back = d.AppendPlain(b[:0])
	})
	if allocations != 0 || !bytes.Equal(back, hello) {
		t.Errorf("%v allocations for %x", allocations, back)
	}
}
