package supervisor

import (
	"errors"
	"fmt"
	"slices"
	"sync"
	"sync/atomic"

	"github.com/vishvananda/netlink"

	"testbed/internal/kernel"
	"testbed/internal/lab/plan"
	"testbed/links"
	"testbed/tun"
)

// link is a link of a running lab. Its arrays are by the end that sends.
type link struct {
	*plan.Link
	names      [2]string
	taps       [2]tun.TAP // under the user shaper
	directions [2]links.Direction
	mtu        atomic.Int64

	mu sync.Mutex // guards Settings
}

func (l *link) title() string { return l.names[0] + "–" + l.names[1] }

// chooseShapers runs in the supervisor's own network namespace, which is empty.
func (s *supervisor) chooseShapers() (err error) {
	if s.tc, err = links.ProbeTC(); err != nil {
		return err
	}
	for i := range s.Plan.Links {
		l := &link{Link: &s.Plan.Links[i]}
		l.names = [2]string{s.Plan.Nodes[l.Ends[0].Node].Name, s.Plan.Nodes[l.Ends[1].Node].Name}
		l.mtu.Store(int64(l.MTU))
		var refusal error
		for _, settings := range slices.Concat(l.Settings[:], l.Later) {
			if refusal == nil {
				refusal = s.tc.Check(settings)
			}
		}
		switch {
		case l.Shaper == plan.TC && refusal != nil:
			return fmt.Errorf("link %s: %w", l.title(), refusal)
		case l.Shaper == plan.Auto && s.tc.Netem && refusal == nil:
			l.Shaper = plan.TC
		case l.Shaper == plan.Auto:
			l.Shaper = plan.User
		}
		s.links, s.shaped = append(s.links, l), append(s.shaped, l)
	}
	return nil
}

func (s *supervisor) end(l *link, side int) (*node, *plan.Interface) {
	return s.nodes[l.Ends[side].Node], s.Plan.Interface(l.Ends[side])
}

func (s *supervisor) device(l *link, side int) netlink.Link {
	return s.nodes[l.Ends[side].Node].devices[l.Ends[side].Interface]
}

func (s *supervisor) makeDevices(l *link) error {
	var err error
	if l.Shaper == plan.TC {
		err = s.makeVeth(l)
	}
	for side := range l.Ends {
		if n, _ := s.end(l, side); err == nil {
			err = n.inside(func() (err error) {
				l.taps[side], err = n.prepareDevice(l.Ends[side].Interface, l.Shaper)
				return err
			})
		}
	}
	if err != nil {
		return fmt.Errorf("link %s: %w", l.title(), err)
	}
	return nil
}

func (s *supervisor) makeVeth(l *link) error {
	a, first := s.end(l, 0)
	b, second := s.end(l, 1)
	veth := netlink.NewVeth(netlink.NewLinkAttrs())
	veth.Name, veth.PeerName, veth.PeerNamespace = first.Name, second.Name, netlink.NsFd(b.ns.Fd())
	veth.NumTxQueues, veth.NumRxQueues = 1, 1
	veth.Index = 100_000 + first.Link // see prepareDevice
	if err := a.netlink.LinkAdd(veth); err != nil {
		return fmt.Errorf("make a veth pair: %w", err)
	}
	return nil
}

// prepareDevice runs in the node's namespace. It brings up an end of a veth
// pair, or makes a TAP for the user shaper.
//
// Kernels before 6.8 take up to a second to notice a carrier, and then send IPv6
// announcements into the experiment. They notice at once if a veth's index is
// not its peer's, and if a TAP gets its carrier after it is up.
func (n *node) prepareDevice(index int, shaper string) (tap tun.TAP, err error) {
	i := n.Interfaces[index]
	if shaper == plan.User {
		if tap, err = tun.OpenTAP(i.Name); err != nil {
			return tap, err
		}
	}
	device, err := n.netlink.LinkByName(i.Name)
	if err != nil {
		return tap, err
	}
	n.devices[index] = device
	if i.Segment == plan.None && !n.IsSwitch() {
		err = n.keepKernelOff(device)
	}
	err = errors.Join(err, n.netlink.LinkSetHardwareAddr(device, i.MAC[:]), n.netlink.LinkSetMTU(device, i.MTU))
	if shaper == plan.TC {
		// netem would treat a TCP super-packet as one packet.
		return tap, errors.Join(err, n.netlink.LinkSetGSOMaxSegs(device, 1), kernel.DisableOffload(i.Name), n.netlink.LinkSetUp(device))
	}
	// The engine's queue is the only one; the host's default might be fq_codel.
	noQueue := &netlink.GenericQdisc{QdiscType: "noqueue", QdiscAttrs: netlink.QdiscAttrs{LinkIndex: device.Attrs().Index, Parent: netlink.HANDLE_ROOT}}
	return tap, errors.Join(err, n.netlink.LinkSetTxQLen(device, kernel.RingLen), n.netlink.QdiscAdd(noQueue),
		tap.SetCarrier(false), n.netlink.LinkSetUp(device), tap.SetCarrier(true))
}

func (s *supervisor) attachShapers() (err error) {
	if slices.ContainsFunc(s.links, func(l *link) bool { return l.Shaper == plan.User }) || len(s.Plan.Cells) > 0 {
		if s.engine, err = links.NewEngine(); err != nil {
			return err
		}
	}
	s.diameter = max(s.diameter, s.Plan.ATMDiameter()) // which IP's routes do not show
	err = forAll(s.links, func(l *link) error {
		for side := range l.Ends {
			if err := s.attach(l, side); err != nil {
				return fmt.Errorf("link %s: %w", l.title(), err)
			}
		}
		return nil
	})
	return errors.Join(err, s.countCapture(0))
}

func (s *supervisor) attach(l *link, side int) (err error) {
	from, _ := s.end(l, side)
	to, _ := s.end(l, 1-side)
	index := s.device(l, side).Attrs().Index
	if l.Shaper == plan.TC {
		err = from.inside(func() (err error) {
			l.directions[side], err = s.tc.Shape(index, func() int { return int(l.mtu.Load()) })
			return err
		})
	} else {
		l.directions[side], err = s.engine.Carry(l.taps[side], l.taps[1-side], plan.Derive(s.Plan.Seed, "link", from.Name, to.Name), from.overflow(index))
	}
	if err != nil {
		return err
	}
	return l.directions[side].Set(l.Settings[side])
}

// overflow reads how many frames a TAP has dropped for want of room.
func (n *node) overflow(index int) func() (uint64, error) {
	return func() (uint64, error) {
		device, err := n.netlink.LinkByIndex(index)
		if _, deleted := errors.AsType[netlink.LinkNotFoundError](err); deleted {
			return 0, nil
		} else if err != nil {
			return 0, err
		}
		return device.Attrs().Statistics.TxDropped, nil
	}
}

func (s *supervisor) usesTC() bool {
	return slices.ContainsFunc(s.links, func(l *link) bool { return l.Shaper == plan.TC })
}

// countCapture notes captures starting or ending, and sets the offloads. They
// are off during a capture, and wherever a super-packet could go on to netem.
func (s *supervisor) countCapture(change int) (err error) {
	s.captureMu.Lock()
	defer s.captureMu.Unlock()
	s.captures += change
	if s.captures > 1 || s.captures == 1 && change < 0 {
		return nil
	}
	on := s.captures == 0 && !s.usesTC()
	for _, l := range s.links {
		if l.Shaper == plan.User {
			err = errors.Join(err, l.taps[0].SetOffload(on), l.taps[1].SetOffload(on))
		}
	}
	return err
}
