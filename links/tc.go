package links

import (
	"errors"
	"fmt"
	"math"
	"sync"

	"github.com/vishvananda/netlink/nl"
	"golang.org/x/sys/unix"
)

// netemHolds is the limit of the netem that holds packets in propagation: more
// than 10 Gbit/s carries in a second.
const netemHolds = 1 << 20

// TC is the shaper that uses the kernel's queueing disciplines.
//
// One netem cannot give a link its meaning, because its limit counts packets in
// propagation, and how many those are depends on their size. So an outer netem
// delays and damages, and an inner one is the transmitter with its queue.
// Without netem there is tbf, for a rate alone.
type TC struct {
	// Netem says whether the kernel has netem.
	Netem bool
}

// ProbeTC finds what the kernel offers by trying netem on the loopback device
// of the calling thread's network namespace, which must be a scratch one.
func ProbeTC() (TC, error) {
	socket, err := nl.Subscribe(unix.NETLINK_ROUTE)
	if err != nil {
		return TC{}, fmt.Errorf("look for netem: %w", err)
	}
	defer socket.Close()
	loopback := device{&nl.SocketHandle{Socket: socket}, 1}
	switch err := loopback.put(outerParent, outerHandle, "netem", netemOptions(Settings{}, 1)); {
	case errors.Is(err, unix.ENOENT):
		return TC{}, nil
	case err != nil:
		return TC{}, fmt.Errorf("look for netem: %w", err)
	}
	return TC{Netem: true}, loopback.remove(outerParent, outerHandle)
}

// Check says why the shaper cannot apply s, if it cannot.
func (t TC) Check(s Settings) error {
	const useEngine = "build the lab with --shaper user"
	if s.TTI > 0 || s.Retries > 0 {
		return errors.New("the tc shaper has no tti or retries")
	}
	if s.ATM {
		return errors.New("the tc shaper cannot count or lose ATM cells; " + useEngine)
	}
	if s.Trace != nil {
		return errors.New("the tc shaper cannot play a trace; " + useEngine)
	}
	for _, setting := range []struct {
		name string
		used bool
	}{
		{"delay", s.Delay > 0}, {"loss", s.Loss > 0}, {"duplicate", s.Duplicate > 0}, {"corrupt", s.Corrupt > 0},
	} {
		if setting.used && !t.Netem {
			return fmt.Errorf("%s needs netem under the tc shaper, and this kernel has none; %s, or install the sch_netem module (linux-modules-extra on Ubuntu, kernel-modules-extra on Fedora)", setting.name, useEngine)
		}
	}
	switch {
	case s.Rate > 0 && s.Duplicate > 0:
		return errors.New("netem cannot combine duplicate with a rate and an exact queue; " + useEngine)
	case s.Rate > 0 && s.Reorder > 0:
		return errors.New("netem lets reordered packets bypass the rate; " + useEngine)
	case s.Jitter > math.MaxInt32:
		return errors.New("netem limits jitter to 2.1s; " + useEngine)
	}
	return nil
}

// Shape takes over what an interface sends, unshaped until Set. The interface
// is in the calling thread's network namespace, and has no offloads. The
// Direction holds a netlink socket for the life of the process.
func (t TC) Shape(index int, mtu func() int) (Direction, error) {
	socket, err := nl.Subscribe(unix.NETLINK_ROUTE)
	if err != nil {
		return nil, err
	}
	q := &qdiscs{tc: t, device: device{&nl.SocketHandle{Socket: socket}, index}, mtu: mtu}
	if err := q.Set(Settings{}); err != nil {
		socket.Close()
		return nil, err
	}
	return q, nil
}

// qdiscs is a Direction under TC.
type qdiscs struct {
	tc     TC
	device device
	mtu    func() int

	mu       sync.Mutex
	hasInner bool
	base     Counters
}

func (q *qdiscs) Set(s Settings) error {
	if err := errors.Join(s.Validate(), q.tc.Check(s)); err != nil {
		return err
	}
	q.mu.Lock()
	defer q.mu.Unlock()
	if q.tc.Netem {
		return q.setNetem(s)
	}
	return q.setTBF(s)
}

func (q *qdiscs) setNetem(s Settings) error {
	// Kernels refuse a duplicating netem beside another.
	if q.hasInner && s.Duplicate > 0 {
		if c, err := q.device.statistics(innerParent); err != nil || c.Held > 0 {
			return errors.Join(err, errors.New("netem cannot start to duplicate while packets are queued; set the rate to 0 first"))
		}
		if err := q.device.remove(innerParent, innerHandle); err != nil {
			return fmt.Errorf("remove the netem that sets the rate: %w", err)
		}
		q.hasInner = false
	}
	wire := s
	wire.Rate = 0
	if err := q.device.put(outerParent, outerHandle, "netem", netemOptions(wire, netemHolds)); err != nil {
		return fmt.Errorf("set netem: %w", err)
	}
	if s.Rate == 0 && !q.hasInner {
		return nil
	}
	limit := uint32(netemHolds)
	if s.Rate > 0 {
		limit = uint32(s.Queue) + 1 // the packet being sent counts
	}
	if err := q.device.put(innerParent, innerHandle, "netem", netemOptions(Settings{Rate: s.Rate}, limit)); err != nil {
		return fmt.Errorf("set netem's rate: %w", err)
	}
	q.hasInner = true
	return nil
}

func (q *qdiscs) setTBF(s Settings) error {
	// The bucket must hold a frame, and enough to ride out a late timer.
	const ceiling = 1 << 37 // bytes per second: tbf's arithmetic overflows at unlimited
	rate := min(bytesPerSecond(s.Rate), ceiling)
	burst := uint32(max(rate/1000, uint64(q.mtu()+ethernetHeaderLen)))
	limit := uint32(s.Queue) + 1
	switch {
	case s.Down:
		limit = 0
	case s.Rate == 0:
		limit = netemHolds
	}
	// tbf passes its limit on to the inner queue, where it counts packets.
	if err := q.device.put(outerParent, outerHandle, "tbf", tbfOptions(rate, burst, limit)); err != nil {
		return fmt.Errorf("set tbf: %w", err)
	}
	if !q.hasInner {
		if err := q.device.put(innerParent, innerHandle, "pfifo", nl.NewRtAttr(nl.TCA_OPTIONS, words(limit))); err != nil {
			return fmt.Errorf("set tbf's queue: %w", err)
		}
		q.hasInner = true
	}
	return nil
}

func (q *qdiscs) Counters() (Counters, error) {
	q.mu.Lock()
	defer q.mu.Unlock()
	c, err := q.device.statistics(outerParent)
	if err != nil {
		return Counters{}, err
	}
	return Counters{Packets: c.Packets - q.base.Packets, Bytes: c.Bytes - q.base.Bytes, Dropped: c.Dropped - q.base.Dropped, Held: c.Held}, nil
}

func (q *qdiscs) Reset() (err error) {
	q.mu.Lock()
	defer q.mu.Unlock()
	q.base, err = q.device.statistics(outerParent)
	return err
}
