package supervisor

import (
	"errors"
	"fmt"
	"slices"
	"sync"
	"sync/atomic"
	"time"

	"github.com/vishvananda/netlink"

	"testbed/internal/kernel"
	"testbed/internal/lab/control"
	"testbed/internal/lab/plan"
	"testbed/internal/spec"
	"testbed/links"
	"testbed/tun"
)

// link is a link of a running lab. Its arrays are by the end that sends.
type link struct {
	*plan.Link
	title      string
	taps       [2]tun.TAP // under the user shaper
	directions [2]links.Direction
	mtu        atomic.Int64

	mu sync.Mutex // guards Settings
}

// chooseShapers runs in the supervisor's own network namespace, which is empty.
func (s *supervisor) chooseShapers() (err error) {
	if s.tc, err = links.ProbeTC(); err != nil {
		return err
	}
	for i := range s.Plan.Links {
		l := &link{Link: &s.Plan.Links[i]}
		l.title = s.Plan.Nodes[l.Ends[0].Node].Name + "–" + s.Plan.Nodes[l.Ends[1].Node].Name
		l.mtu.Store(int64(l.MTU))
		var refusal error
		for _, settings := range slices.Concat(l.Settings[:], l.Later) {
			if refusal == nil {
				refusal = s.tc.Check(settings)
			}
		}
		switch {
		case l.Shaper == plan.TC && refusal != nil:
			return fmt.Errorf("link %s: %w", l.title, refusal)
		case l.Shaper == plan.Auto && s.tc.Netem && refusal == nil:
			l.Shaper = plan.TC
		case l.Shaper == plan.Auto:
			l.Shaper = plan.User
		}
		s.links = append(s.links, l)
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
			err = n.inside(func() error { return s.prepareEnd(l, side) })
		}
	}
	if err != nil {
		return fmt.Errorf("link %s: %w", l.title, err)
	}
	return nil
}

func (s *supervisor) makeVeth(l *link) error {
	a, first := s.end(l, 0)
	b, second := s.end(l, 1)
	veth := netlink.NewVeth(netlink.NewLinkAttrs())
	veth.Name, veth.PeerName, veth.PeerNamespace = first.Name, second.Name, netlink.NsFd(b.ns.Fd())
	veth.NumTxQueues, veth.NumRxQueues = 1, 1
	veth.Index = 100_000 + first.Link // see prepareEnd
	if err := a.netlink.LinkAdd(veth); err != nil {
		return fmt.Errorf("make a veth pair: %w", err)
	}
	return nil
}

// prepareEnd runs in the namespace of the end's node, and brings the device up.
//
// Kernels before 6.8 take up to a second to notice a carrier, and then send IPv6
// announcements into the experiment. They notice at once if a veth's index is
// not its peer's, and if a TAP gets its carrier after it is up.
func (s *supervisor) prepareEnd(l *link, side int) (err error) {
	n, i := s.end(l, side)
	if l.Shaper == plan.User {
		if l.taps[side], err = tun.OpenTAP(i.Name); err != nil {
			return err
		}
	}
	device, err := n.netlink.LinkByName(i.Name)
	if err != nil {
		return err
	}
	n.devices[l.Ends[side].Interface] = device
	err = errors.Join(n.netlink.LinkSetHardwareAddr(device, i.MAC()), n.netlink.LinkSetMTU(device, l.MTU))
	if l.Shaper == plan.TC {
		// netem would treat a TCP super-packet as one packet.
		return errors.Join(err, n.netlink.LinkSetGSOMaxSegs(device, 1), kernel.DisableOffload(i.Name), n.netlink.LinkSetUp(device))
	}
	// The engine's queue is the only one; the host's default might be fq_codel.
	noQueue := &netlink.GenericQdisc{QdiscType: "noqueue", QdiscAttrs: netlink.QdiscAttrs{LinkIndex: device.Attrs().Index, Parent: netlink.HANDLE_ROOT}}
	return errors.Join(err, n.netlink.LinkSetTxQLen(device, kernel.RingLen), n.netlink.QdiscAdd(noQueue),
		l.taps[side].SetCarrier(false), n.netlink.LinkSetUp(device), l.taps[side].SetCarrier(true))
}

func (s *supervisor) attachShapers() (err error) {
	if slices.ContainsFunc(s.links, func(l *link) bool { return l.Shaper == plan.User }) {
		if s.engine, err = links.NewEngine(); err != nil {
			return err
		}
	}
	err = forAll(s.links, func(l *link) error {
		for side := range l.Ends {
			if err := s.attach(l, side); err != nil {
				return fmt.Errorf("link %s: %w", l.title, err)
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

// countCapture notes captures starting or ending, and sets the offloads. They
// are off during a capture, and wherever a super-packet could go on to netem.
func (s *supervisor) countCapture(change int) (err error) {
	s.captureMu.Lock()
	defer s.captureMu.Unlock()
	s.captures += change
	if s.captures > 1 || s.captures == 1 && change < 0 {
		return nil
	}
	on := s.captures == 0 && !slices.ContainsFunc(s.links, func(l *link) bool { return l.Shaper == plan.TC })
	for _, l := range s.links {
		if l.Shaper == plan.User {
			err = errors.Join(err, l.taps[0].SetOffload(on), l.taps[1].SetOffload(on))
		}
	}
	return err
}

// findLink returns the link between two nodes, and the side of the first.
func (s *supervisor) findLink(ends [2]string) (*link, int, error) {
	a, err := s.node(ends[0])
	if err != nil {
		return nil, 0, err
	}
	if _, err := s.node(ends[1]); err != nil {
		return nil, 0, err
	}
	var neighbours []string
	for _, i := range a.Interfaces {
		peer := s.nodes[s.Plan.Peer(i).Node].Name
		if peer == ends[1] {
			return s.links[i.Link], i.Side, nil
		}
		neighbours = append(neighbours, peer)
	}
	return nil, 0, control.Usagef("%v", spec.NoLink(ends[0], ends[1], neighbours))
}

func (s *supervisor) change(request control.LinkChange) ([]control.Direction, error) {
	l, side, err := s.findLink(request.Ends)
	if err != nil {
		return nil, err
	}
	change := request.Unpack()
	if err := s.apply(l, side, change); err != nil {
		return nil, fmt.Errorf("link %s: %w", l.title, err)
	}
	event := control.Event{Time: time.Now(), Node: request.Ends[0], Event: spec.EventLinkChanged, Peer: request.Ends[1], Detail: change.Summary()}
	if change.Down != nil && *change.Down {
		event.Event = spec.EventLinkDown
	} else if change.Down != nil || change.Up {
		event.Event = spec.EventLinkUp
	}
	s.events.add(event)
	return []control.Direction{s.describe(l, side), s.describe(l, 1-side)}, nil
}

func (s *supervisor) apply(l *link, side int, change spec.LinkChange) error {
	l.mu.Lock()
	defer l.mu.Unlock()
	after, err := change.ApplyBoth(l.Settings[side], l.Settings[1-side])
	if err != nil {
		return control.Usagef("%v", err)
	}
	for _, settings := range after {
		if err := s.tc.Check(settings); err != nil && l.Shaper == plan.TC {
			return err
		}
	}
	if change.MTU != 0 {
		if err := s.setMTU(l, change.MTU); err != nil {
			return err
		}
	}
	for i, end := range []int{side, 1 - side} {
		if err := l.directions[end].Set(after[i]); err != nil {
			return err
		}
		l.Settings[end] = after[i]
	}
	return nil
}

func (s *supervisor) setMTU(l *link, mtu int) error {
	old := l.mtu.Swap(int64(mtu))
	for side, end := range l.Ends {
		n := s.nodes[end.Node]
		if err := n.netlink.LinkSetMTU(s.device(l, side), mtu); err != nil {
			return fmt.Errorf("set the MTU: %w", err)
		}
		// The kernel took IPv6 off the interface when its MTU fell.
		if old < spec.MinIPv6MTU && mtu >= spec.MinIPv6MTU {
			if err := s.address(n, end.Interface, plan.IPv6); err != nil {
				return err
			}
		}
	}
	return nil
}

// describe leaves out the counters.
func (s *supervisor) describe(l *link, side int) control.Direction {
	l.mu.Lock()
	defer l.mu.Unlock()
	return control.Direction{
		From: s.nodes[l.Ends[side].Node].Name, To: s.nodes[l.Ends[1-side].Node].Name,
		Shaper: l.Shaper, MTU: int(l.mtu.Load()), Blocked: l.Blocked, Settings: spec.ChangeTo(l.Settings[side]),
	}
}
