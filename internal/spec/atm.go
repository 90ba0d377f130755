package spec

import (
	"errors"

	"testbed/nodes"
)

// FitsATM says why the change cannot be made to an ATM link.
func (c LinkChange) FitsATM() error {
	if c.MTU != 0 {
		return errors.New("ATM carries cells and has no mtu; each of its terminals has an mtu option")
	}
	return nil
}

// IsATM reports whether a node's links and radio carry ATM cells.
func (t *Topology) IsATM(name string) bool {
	node := t.Node(name)
	return node != nil && node.Definition() != nil && node.Definition().Medium != nodes.Frames
}

// checkATM keeps cells and frames apart.
func (d *decoder) checkATM(t *Topology) {
	differ := func(a, b string) bool {
		return t.IsATM(a) != t.IsATM(b) && t.Node(a).Definition() != nil && t.Node(b) != nil && t.Node(b).Definition() != nil
	}
	for _, l := range t.Links {
		switch a, b := t.Node(l.Ends[0]), t.Node(l.Ends[1]); {
		case differ(a.Name, b.Name):
			d.problems.Add(l.Where("ends"), "link %s would join the kinds %s and %s, of which only one speaks ATM; IP enters an ATM network at its terminals", l.Title(), a.Kind, b.Kind)
		case t.IsATM(a.Name):
			d.refuseOnATM(l.place, "subnet", "mtu")
		}
	}
	for _, c := range t.Cells {
		if t.IsATM(c.Station) {
			d.refuseOnATM(c.place, "mtu")
		}
	}
	for _, n := range t.Nodes {
		for i := 0; n.Radio != nil && i < len(n.Radio.Cell); i++ {
			if station := n.Radio.Cell[i]; differ(n.Name, station) {
				d.problems.Add(n.Where("cell"), "%s cannot start in the cell of %s, as only one of them speaks ATM", n.Name, station)
				break
			}
		}
	}
}

func (d *decoder) refuseOnATM(p place, keys ...string) {
	for _, key := range p.given(keys...) {
		d.problems.Add(p.Where(key), "ATM carries cells and has no %s; its terminals share one automatic subnet, and each has an mtu option", key)
	}
}
