package atm

import (
	"bytes"
	"fmt"
)

// MaxDepth is how many levels a prefix has room for.
const MaxDepth = 12

// localAFI starts an NSAP address that no authority has assigned.
const localAFI = 0x49

// Prefix names a switch or a peer group: the AFI, a byte from 1 for each level of
// the hierarchy, and zeros. The zero value is nowhere.
type Prefix [1 + MaxDepth]byte

// Top is the peer group that holds all others.
var Top = Prefix{localAFI}

// IsValid reports whether the prefix names a place.
func (p Prefix) IsValid() bool { return p[0] != 0 }

// Depth returns how many levels the prefix names; Top has none.
func (p Prefix) Depth() (depth int) {
	for depth < MaxDepth && p[depth+1] != 0 {
		depth++
	}
	return depth
}

// Child returns a member of the group.
func (p Prefix) Child(number byte) Prefix {
	p[p.Depth()+1] = number
	return p
}

// Ancestor returns the group that the first levels name.
func (p Prefix) Ancestor(depth int) Prefix {
	clear(p[1+min(depth, MaxDepth):])
	return p
}

// Common returns the depth of the smallest group that holds both.
func (p Prefix) Common(q Prefix) (depth int) {
	for depth < MaxDepth && p[depth+1] != 0 && p[depth+1] == q[depth+1] {
		depth++
	}
	return depth
}

// Contains reports whether q is p, or is inside it.
func (p Prefix) Contains(q Prefix) bool { return q.Ancestor(p.Depth()) == p }

// Compare orders prefixes as numbers.
func (p Prefix) Compare(q Prefix) int { return bytes.Compare(p[:], q[:]) }

// ESI is an end system identifier.
type ESI [6]byte

// Address is an NSAP address of 20 bytes. The zero value is none.
type Address struct {
	Prefix   Prefix
	ESI      ESI
	Selector byte
}

// IsValid reports whether there is an address.
func (a Address) IsValid() bool { return a.Prefix.IsValid() }

// At returns the address that the end system has at another switch.
func (a Address) At(prefix Prefix) Address {
	a.Prefix = prefix
	return a
}

func (a Address) String() string { return fmt.Sprintf("%x.%x.%02x", a.Prefix[:], a.ESI[:], a.Selector) }
