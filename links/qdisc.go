package links

import (
	"encoding/binary"
	"errors"
	"math"

	"github.com/vishvananda/netlink/nl"
	"golang.org/x/sys/unix"
)

// The netlink library's netem lacks the Gilbert-Elliott model and 64-bit
// delays, and omits attributes that are zero, so that a setting could never go
// back to zero. The messages are built here, after linux/pkt_sched.h.

// Handles of the two queueing disciplines on a device, and their parents.
const (
	outerParent = 0xffffffff
	outerHandle = 0x10000
	innerParent = outerHandle | 1
	innerHandle = 0x20000
)

// Attributes that the netlink library does not name.
const (
	tcaNetemLatency64 = 10
	tcaNetemJitter64  = 11
	netemLossGE       = 2
	tcaStatsPkt64     = 8
)

// unlimited is a rate, in bytes per second, at which any frame takes no time.
const unlimited = 1 << 50

// device sends traffic-control requests about one interface.
type device struct {
	socket *nl.SocketHandle
	index  int
}

func (d device) request(command, flags int, parent, handle uint32, attributes ...*nl.RtAttr) ([][]byte, error) {
	request := nl.NewNetlinkRequest(command, flags|unix.NLM_F_ACK)
	request.Sockets = map[int]*nl.SocketHandle{unix.NETLINK_ROUTE: d.socket}
	request.AddData(&nl.TcMsg{Family: nl.FAMILY_ALL, Ifindex: int32(d.index), Parent: parent, Handle: handle})
	for _, attribute := range attributes {
		request.AddData(attribute)
	}
	return request.Execute(unix.NETLINK_ROUTE, 0)
}

// put creates a queueing discipline, or changes it in place.
func (d device) put(parent, handle uint32, kind string, options *nl.RtAttr) error {
	_, err := d.request(unix.RTM_NEWQDISC, unix.NLM_F_CREATE|unix.NLM_F_REPLACE, parent, handle,
		nl.NewRtAttr(nl.TCA_KIND, nl.ZeroTerminated(kind)), options)
	return err
}

func (d device) remove(parent, handle uint32) error {
	_, err := d.request(unix.RTM_DELQDISC, 0, parent, handle)
	return err
}

func (d device) statistics(parent uint32) (Counters, error) {
	replies, err := d.request(unix.RTM_GETQDISC, unix.NLM_F_ECHO, parent, 0)
	if err != nil {
		return Counters{}, err
	}
	if len(replies) == 0 || len(replies[0]) < nl.SizeofTcMsg {
		return Counters{}, errors.New("the link's queueing discipline is gone")
	}
	attributes, err := nl.ParseRouteAttrAsMap(replies[0][nl.SizeofTcMsg:])
	if err != nil {
		return Counters{}, err
	}
	stats, err := nl.ParseRouteAttrAsMap(attributes[nl.TCA_STATS2].Value)
	if err != nil {
		return Counters{}, err
	}
	basic, queue := stats[nl.TCA_STATS_BASIC].Value, stats[nl.TCA_STATS_QUEUE].Value
	if len(basic) < 12 || len(queue) < 12 {
		return Counters{}, errors.New("the kernel reports no statistics for the link")
	}
	order := binary.NativeEndian
	c := Counters{
		Bytes: order.Uint64(basic), Packets: uint64(order.Uint32(basic[8:])),
		Held: uint64(order.Uint32(queue)), Dropped: uint64(order.Uint32(queue[8:])),
	}
	if wide := stats[tcaStatsPkt64].Value; len(wide) == 8 {
		c.Packets = order.Uint64(wide)
	}
	return c, nil
}

func words(values ...uint32) (b []byte) {
	for _, v := range values {
		b = binary.NativeEndian.AppendUint32(b, v)
	}
	return b
}

func chance(p float64) uint32 { return uint32(math.Round(p * math.MaxUint32)) }

func bytesPerSecond(r Rate) uint64 {
	if r == 0 {
		return unlimited
	}
	return max(uint64(r+4)/8, 1)
}

// netemOptions always include a rate: only with one does netem keep packets
// in order under jitter.
func netemOptions(s Settings, limit uint32) *nl.RtAttr {
	loss, gap := chance(s.Loss), uint32(0)
	if s.Down {
		loss = chance(1)
	}
	if s.Reorder > 0 {
		gap = 1
	}
	rate := bytesPerSecond(s.Rate)
	options := nl.NewRtAttr(nl.TCA_OPTIONS, words(0, limit, loss, gap, chance(s.Duplicate), 0))
	options.AddRtAttr(nl.TCA_NETEM_REORDER, words(chance(s.Reorder), 0))
	options.AddRtAttr(nl.TCA_NETEM_CORRUPT, words(chance(s.Corrupt), 0))
	options.AddRtAttr(nl.TCA_NETEM_RATE, words(uint32(min(rate, math.MaxUint32)), 0, 0, 0))
	options.AddRtAttr(nl.TCA_NETEM_RATE64, nl.Uint64Attr(rate))
	options.AddRtAttr(tcaNetemLatency64, nl.Uint64Attr(uint64(s.Delay)))
	options.AddRtAttr(tcaNetemJitter64, nl.Uint64Attr(uint64(s.Jitter)))
	if s.bursty() && !s.Down {
		enter, leave := s.gilbertElliott()
		options.AddRtAttr(nl.TCA_NETEM_LOSS, nil).AddRtAttr(netemLossGE, words(chance(enter), chance(leave), 0, 0))
	}
	return options
}

func tbfOptions(rate uint64, burst, limit uint32) *nl.RtAttr {
	parameters := nl.TcTbfQopt{Limit: limit}
	parameters.Rate.Rate = uint32(min(rate, math.MaxUint32))
	parameters.Rate.Linklayer = nl.LINKLAYER_ETHERNET
	options := nl.NewRtAttr(nl.TCA_OPTIONS, nil)
	options.AddRtAttr(nl.TCA_TBF_PARMS, parameters.Serialize())
	options.AddRtAttr(nl.TCA_TBF_RATE64, nl.Uint64Attr(rate))
	options.AddRtAttr(nl.TCA_TBF_BURST, nl.Uint32Attr(burst))
	return options
}
