package supervisor

import (
	"errors"
	"fmt"
	"slices"
	"sync"
	"sync/atomic"
	"time"

	"github.com/vishvananda/netlink"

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
		s.usesTC = s.usesTC || l.Shaper == plan.TC
		s.links, s.shaped = append(s.links, l), append(s.shaped, l)
	}
	return nil
}

func (s *supervisor) end(l *link, side int) (*node, *plan.Interface) {
	return s.nodes[l.Ends[side].Node], s.Plan.Interface(l.Ends[side])
}

func (s *supervisor) attachShapers() (err error) {
	if slices.ContainsFunc(s.links, func(l *link) bool { return l.Shaper == plan.User }) || len(s.Plan.Cells) > 0 {
		if s.engine, err = links.NewEngine(); err != nil {
			return err
		}
		if err := s.engine.Ignore(listenerReports, time.Until(s.announced)); err != nil {
			return err
		}
	}
	s.diameter = max(s.diameter, s.Plan.ATMDiameter()) // which IP's routes do not show
	return forAll(s.links, func(l *link) error {
		for side := range l.Ends {
			if err := s.attach(l, side); err != nil {
				return fmt.Errorf("link %s: %w", l.title(), err)
			}
		}
		return nil
	})
}

func (s *supervisor) attach(l *link, side int) (err error) {
	from, _ := s.end(l, side)
	to, _ := s.end(l, 1-side)
	index := from.devices[l.Ends[side].Interface]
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
	on := s.captures == 0 && !s.usesTC
	for _, l := range s.links {
		if l.Shaper == plan.User {
			err = errors.Join(err, l.taps[0].SetOffload(on), l.taps[1].SetOffload(on))
		}
	}
	return err
}
