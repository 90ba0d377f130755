package supervisor

import (
	"errors"
	"fmt"
	"net"
	"runtime"
	"runtime/debug"
	"slices"
	"sync/atomic"
	"time"

	"github.com/containernetworking/plugins/pkg/ns"
	"github.com/containernetworking/plugins/pkg/utils/sysctl"
	"github.com/vishvananda/netlink"
	"golang.org/x/sync/errgroup"
	"golang.org/x/sys/unix"

	"testbed/internal/kernel"
	"testbed/internal/lab/plan"
)

const (
	// routeMetric leaves room for a node's own routes to win.
	routeMetric = 100
	bridgeName  = "br0"
	defaultTTL  = 64
)

// node is a namespace, and what runs in it.
type node struct {
	*plan.Node
	index   int
	ns      ns.NetNS
	netlink *netlink.Handle
	devices []netlink.Link // by interface
	routes  []plan.Route
	radio   radio

	reassemblyFilled atomic.Bool

	programs
}

// inside runs f on a thread in the node's network namespace.
func (n *node) inside(f func() error) error { return n.ns.Do(func(ns.NetNS) error { return f() }) }

// forAll runs f for each item, a few at a time, and returns the first error.
func forAll[T any](items []T, f func(T) error) error {
	var group errgroup.Group
	group.SetLimit(2 * runtime.GOMAXPROCS(0))
	for _, item := range items {
		group.Go(func() error { return f(item) })
	}
	return group.Wait()
}

func forNodes(nodes []*node, f func(*node) error) error {
	return forAll(nodes, func(n *node) error {
		if err := f(n); err != nil {
			return fmt.Errorf("node %s: %w", n.Name, err)
		}
		return nil
	})
}

func (s *supervisor) buildNetwork() error {
	defer debug.SetGCPercent(debug.SetGCPercent(400)) // netlink makes much garbage
	routers := []*plan.Router{s.Plan.Router(plan.IPv4), s.Plan.Router(plan.IPv6)}
	hops, switches := 0, 0
	for i := range s.Plan.Nodes {
		n := &node{Node: &s.Plan.Nodes[i], index: i, devices: make([]netlink.Link, len(s.Plan.Nodes[i].Interfaces))}
		for _, router := range routers {
			routes, longest := router.Routes(i)
			n.routes, hops = append(n.routes, routes...), max(hops, longest)
		}
		if n.IsSwitch() {
			switches++
		}
		s.nodes = append(s.nodes, n)
	}
	// A packet for a mobile may go by its home and by an earlier station.
	s.diameter = (hops + switches) * (1 + 2*min(len(s.Plan.Cells), 1))
	ttl := defaultTTL
	if hops >= defaultTTL || len(s.Plan.Cells) > 0 && 2*hops >= defaultTTL {
		ttl = plan.MaxHops
	}

	if err := forNodes(s.nodes, func(n *node) error { return s.makeNamespace(n, ttl) }); err != nil {
		return err
	}
	if err := forAll(s.links, s.makeDevices); err != nil {
		return err
	}
	if err := forNodes(s.nodes, (*node).makeRadio); err != nil {
		return err
	}
	if err := forNodes(s.nodes, s.configure); err != nil {
		return err
	}
	if err := forNodes(s.nodes, (*node).awaitCarrier); err != nil {
		return err
	}
	// The kernel announces each IPv6 address by multicast on a timer. The
	// shapers attach after that, so that a new lab's links are idle.
	time.Sleep(40 * time.Millisecond)
	return nil
}

func (s *supervisor) makeNamespace(n *node, ttl int) (err error) {
	if n.ns, err = ns.TempNetNS(); err != nil {
		return fmt.Errorf("make a network namespace: %w", err)
	}
	if err := s.dir.LinkNamespace(n.Name, int(n.ns.Fd())); err != nil {
		return err
	}
	return n.inside(func() (err error) {
		if err := n.setSysctls(ttl); err != nil {
			return err
		}
		if n.netlink, err = netlink.NewHandle(unix.NETLINK_ROUTE); err != nil {
			return err
		}
		return n.netlink.LinkSetUp(&netlink.Device{LinkAttrs: netlink.LinkAttrs{Index: 1}})
	})
}

func (s *supervisor) configure(n *node) error {
	if n.IsSwitch() {
		return s.bridge(n)
	}
	for i := range n.Interfaces {
		for _, family := range []plan.Family{plan.IPv4, plan.IPv6} {
			if err := s.address(n, i, family); err != nil {
				return err
			}
		}
	}
	return nil
}

// address gives an interface its address, neighbours and routes in a family.
func (s *supervisor) address(n *node, i int, family plan.Family) error {
	prefix, index := n.Interfaces[i].Addresses[family], n.devices[i].Attrs().Index
	if !prefix.IsValid() {
		return nil
	}
	if err := n.netlink.AddrReplace(n.devices[i], kernel.Address(prefix)); err != nil {
		return fmt.Errorf("add address %v: %w", prefix, err)
	}
	for _, end := range s.Plan.Neighbours(plan.End{Node: n.index, Interface: i}) {
		peer := s.Plan.Interface(end)
		entry := &netlink.Neigh{LinkIndex: index, State: netlink.NUD_PERMANENT, IP: peer.Addresses[family].Addr().AsSlice(), HardwareAddr: peer.MAC[:]}
		if err := n.netlink.NeighSet(entry); err != nil {
			return fmt.Errorf("add neighbour %v: %w", entry.IP, err)
		}
	}
	for _, r := range n.routes {
		if r.Interface != i || r.Via.Is4() != prefix.Addr().Is4() {
			continue
		}
		if err := n.netlink.RouteReplace(&netlink.Route{LinkIndex: index, Dst: kernel.IPNet(r.To), Gw: r.Via.AsSlice(), Priority: routeMetric}); err != nil {
			return fmt.Errorf("add a route to %v: %w", r.To, err)
		}
	}
	return nil
}

func (s *supervisor) bridge(n *node) error {
	bridge := &netlink.Bridge{LinkAttrs: netlink.NewLinkAttrs(), MulticastSnooping: new(false)}
	bridge.Name, bridge.Flags = bridgeName, net.FlagUp
	if err := n.netlink.LinkAdd(bridge); err != nil {
		return fmt.Errorf("make a bridge: %w", err)
	}
	// Where br_netfilter is loaded, it would reassemble and inspect what passes.
	_ = n.inside(func() error {
		for _, table := range []string{"iptables", "ip6tables", "arptables"} {
			_, _ = sysctl.Sysctl("net/bridge/bridge-nf-call-"+table, "0")
		}
		return nil
	})
	for i, port := range n.Interfaces {
		if port.Link != plan.None && s.Plan.Links[port.Link].Blocked {
			continue
		}
		err := n.netlink.LinkSetMaster(n.devices[i], bridge)
		for _, end := range s.Plan.Behind(port) {
			err = errors.Join(err, n.netlink.NeighSet(&netlink.Neigh{
				LinkIndex: n.devices[i].Attrs().Index, Family: unix.AF_BRIDGE, Flags: netlink.NTF_MASTER,
				State: netlink.NUD_NOARP, HardwareAddr: s.Plan.Interface(end).MAC[:],
			}))
		}
		if err != nil {
			return fmt.Errorf("add port %s: %w", port.Name, err)
		}
	}
	return nil
}

// awaitCarrier waits for the kernel's deferred work, without which an
// interface drops what it is given and an IPv6 address is not yet local.
func (n *node) awaitCarrier() error {
	const patience = 30 * time.Second
	for start := time.Now(); time.Since(start) < patience; time.Sleep(2 * time.Millisecond) {
		if ready, err := n.ready(); ready || err != nil {
			return err
		}
	}
	return fmt.Errorf("its interfaces were not up after %v", patience)
}

func (n *node) ready() (bool, error) {
	for _, device := range n.devices {
		now, err := n.netlink.LinkByIndex(device.Attrs().Index)
		if err != nil || now.Attrs().OperState != netlink.OperUp {
			return false, err
		}
	}
	addresses, err := n.netlink.AddrList(nil, netlink.FAMILY_V6)
	if errors.Is(err, netlink.ErrDumpInterrupted) {
		return false, nil
	}
	return !slices.ContainsFunc(addresses, func(a netlink.Addr) bool { return a.Flags&unix.IFA_F_TENTATIVE != 0 }), err
}
