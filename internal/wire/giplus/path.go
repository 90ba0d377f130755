package giplus

import (
	"fmt"
	"slices"
)

// Path is how a registered terminal's datagrams cross the interface.
type Path uint8

// The paths.
const (
	IPIP Path = iota
	GRE
	Minimal
	UDP
	GTP
	Routed
)

var pathNames = []string{IPIP: "ipip", GRE: "gre", Minimal: "minimal", UDP: "udp", GTP: "gtp", Routed: "routed"}

// String gives the name that a topology uses.
func (p Path) String() string {
	if p > Routed {
		return fmt.Sprintf("path %d", uint8(p))
	}
	return pathNames[p]
}

// ParsePath is the reverse of String.
func ParsePath(name string) (Path, bool) {
	i := slices.Index(pathNames, name)
	return Path(max(i, 0)), i >= 0
}
