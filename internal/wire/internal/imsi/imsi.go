// Package imsi packs a subscriber's identity as GTP does (TS 29.060 §7.7.2), for
// the formats that carry one. It does not know what the digits mean.
package imsi

// Len is the length of a packed identity.
const Len = 8

const filler = 0x0f

// Append packs up to 16 decimal digits in TBCD. No digits give only filler.
func Append(b []byte, digits string) []byte {
	nibble := func(i int) byte {
		if i >= len(digits) {
			return filler
		}
		return digits[i] & 0x0f
	}
	for i := range Len {
		b = append(b, nibble(2*i+1)<<4|nibble(2*i))
	}
	return b
}

// Parse unpacks an identity. It is not ok unless it is digits, then only filler.
func Parse(packed [Len]byte) (digits string, ok bool) {
	var text [2 * Len]byte
	n := 0
	for i := range text {
		switch nibble := packed[i/2] >> (i % 2 * 4) & 0x0f; {
		case nibble == filler:
		case nibble > 9 || n < i:
			return "", false
		default:
			text[n] = '0' + nibble
			n++
		}
	}
	return string(text[:n]), true
}
