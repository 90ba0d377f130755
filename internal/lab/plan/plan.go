// Package plan works out a lab's interfaces, addresses and routes from a
// topology. It builds nothing, needs no privilege and knows no protocol.
package plan

import (
	"cmp"
	"encoding/binary"
	"encoding/json"
	"hash/fnv"
	"net"
	"net/netip"
	"strconv"

	"testbed/internal/kinds"
	"testbed/internal/spec"
	"testbed/links"
	"testbed/nodes"
)

// The shapers, and the choice between them.
const (
	Auto = "auto"
	TC   = "tc"
	User = "user"
)

// Plan is all that a supervisor needs to build a lab.
type Plan struct {
	Topology string
	Seed     uint64
	Nodes    []Node
	Links    []Link
	Segments []Segment

	index map[string]int
}

// Node is a namespace and what runs in it.
type Node struct {
	Name, Kind string
	Command    []string
	Options    json.RawMessage
	Interfaces []Interface
}

// Interface is a node's end of a link.
type Interface struct {
	Name                string
	Link, Side, Segment int
	// Addresses are by Family. A switch's port has none, and a segment with a
	// small MTU has no IPv6.
	Addresses [2]netip.Prefix
}

// Family is an IP version, as an index.
type Family int

// The families.
const (
	IPv4 Family = iota
	IPv6
)

// End names an interface by its node's index and its own.
type End struct{ Node, Interface int }

// Link joins two interfaces.
type Link struct {
	Ends     [2]End
	Settings [2]links.Settings // by the end that sends
	// Later holds the settings that a timeline will give the link, so that its
	// shaper can be one that expresses them.
	Later   []links.Settings
	Shaper  string
	MTU     int
	Blocked bool // it would close a loop of switches
}

// Segment is a broadcast domain and the interfaces that have addresses in it.
type Segment struct {
	Subnets [2]netip.Prefix
	Members []End
}

// New plans a lab. The run, if there is one, is checked against the plan. The
// error is a spec.Problems.
func New(t *spec.Topology, run *spec.Run, shaper string, seed uint64) (*Plan, error) {
	p := &Plan{Topology: t.Name, Seed: seed}
	var problems spec.Problems
	for _, n := range t.Nodes {
		options, err := json.Marshal(n.KindOptions())
		if err != nil {
			problems.Add(n.Where(""), "node %s: %v", n.Name, err)
		}
		p.Nodes = append(p.Nodes, Node{Name: n.Name, Kind: n.Kind, Command: n.Command, Options: options})
	}
	for _, l := range t.Links {
		p.addLink(l, shaper)
	}
	p.number(t, &problems)
	p.checkKinds(t, &problems)
	p.checkShapers(t, run, &problems)
	if run != nil && len(problems) == 0 {
		p.checkFlows(run, &problems)
	}
	return p, problems.Err()
}

func (p *Plan) addLink(l spec.Link, shaper string) {
	link := Link{Shaper: cmp.Or(shaper, Auto), MTU: cmp.Or(l.MTU, spec.DefaultMTU)}
	if l.Shaper != "" && l.Shaper != Auto {
		link.Shaper = l.Shaper
	}
	link.Settings, _ = l.Settings() // the loader has checked them
	for side, name := range l.Ends {
		i, _ := p.Find(name)
		n := &p.Nodes[i]
		link.Ends[side] = End{i, len(n.Interfaces)}
		n.Interfaces = append(n.Interfaces, Interface{Name: "eth" + strconv.Itoa(len(n.Interfaces)), Link: len(p.Links), Side: side})
	}
	p.Links = append(p.Links, link)
}

// Find returns the index of the node with a name. The first call must not be
// concurrent with another.
func (p *Plan) Find(name string) (int, bool) {
	if p.index == nil {
		p.index = make(map[string]int, len(p.Nodes))
		for i, n := range p.Nodes {
			p.index[n.Name] = i
		}
	}
	i, ok := p.index[name]
	return i, ok
}

// Interface returns the interface at an end.
func (p *Plan) Interface(e End) *Interface { return &p.Nodes[e.Node].Interfaces[e.Interface] }

// Peer returns the other end of an interface's link.
func (p *Plan) Peer(i Interface) End { return p.Links[i.Link].Ends[1-i.Side] }

// MAC returns the interface's Ethernet address, which is locally administered.
func (i Interface) MAC() net.HardwareAddr {
	return net.HardwareAddr{0x02, 0, 0, byte(i.Link >> 8), byte(i.Link), byte(i.Side + 1)}
}

// Prefixes returns the addresses that the interface has.
func (i Interface) Prefixes() (prefixes []netip.Prefix) {
	for _, prefix := range i.Addresses {
		if prefix.IsValid() {
			prefixes = append(prefixes, prefix)
		}
	}
	return prefixes
}

// Definition returns the node's kind.
func (n *Node) Definition() *nodes.Kind { return kinds.Find(n.Kind) }

// IsSwitch reports whether the node is a bridge.
func (n *Node) IsSwitch() bool { return n.Kind == kinds.Switch.Name }

// Address returns the address by which the node is known, if it has one.
func (n *Node) Address(family Family) (netip.Addr, bool) {
	for _, i := range n.Interfaces {
		if i.Addresses[family].IsValid() {
			return i.Addresses[family].Addr(), true
		}
	}
	return netip.Addr{}, false
}

// Hosts returns every node's addresses.
func (p *Plan) Hosts() map[nodes.Name][]netip.Addr {
	hosts := make(map[nodes.Name][]netip.Addr, len(p.Nodes))
	for _, n := range p.Nodes {
		for _, i := range n.Interfaces {
			for _, prefix := range i.Prefixes() {
				hosts[nodes.Name(n.Name)] = append(hosts[nodes.Name(n.Name)], prefix.Addr())
			}
		}
	}
	return hosts
}

// Config returns what a node's machine is told, apart from its options.
func (p *Plan) Config(n *Node, hosts map[nodes.Name][]netip.Addr) nodes.Config {
	config := nodes.Config{Name: n.Name, Seed: Derive(p.Seed, "node", n.Name), Hosts: hosts}
	for _, i := range n.Interfaces {
		config.Interfaces = append(config.Interfaces, nodes.Interface{Name: i.Name, MTU: p.Links[i.Link].MTU, Addresses: i.Prefixes()})
	}
	return config
}

// Derive makes a seed for one purpose. It depends on names, not positions, so
// adding to a file leaves the chances of the rest as they were. It fits the 53
// bits that any reader of JSON keeps.
func Derive(seed uint64, names ...string) uint64 {
	hash := fnv.New64a()
	data := binary.BigEndian.AppendUint64(nil, seed)
	for _, name := range names {
		data = append(append(data, name...), 0)
	}
	_, _ = hash.Write(data) // a hash takes anything
	x := hash.Sum64()
	return (x ^ x>>32) * 0x9e3779b97f4a7c15 >> 11
}
