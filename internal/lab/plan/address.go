package plan

import (
	"encoding/binary"
	"net/netip"
	"slices"

	"testbed/internal/spec"
)

// Automatic subnets come from these, in order: 10.0.0.0/24 and fd00::/64 first.
var pools = [2]netip.Prefix{netip.MustParsePrefix("10.0.0.0/8"), netip.MustParsePrefix("fd00::/32")}

// number gives every segment its subnets, and every member its addresses.
func (p *Plan) number(t *spec.Topology, problems *spec.Problems) {
	segments := t.Segments()
	free := [2]allocator{{next: pools[IPv4].Addr()}, {next: pools[IPv6].Addr()}}
	for _, s := range segments {
		for family, subnet := range [2]netip.Prefix{s.IPv4, s.IPv6} {
			if subnet.IsValid() {
				free[family].taken = append(free[family].taken, subnet)
			}
		}
	}
	for index, s := range segments {
		segment := Segment{Subnets: [2]netip.Prefix{s.IPv4, s.IPv6}}
		for family, bits := range [2]int{24, 64} {
			if segment.Subnets[family].IsValid() || Family(family) == IPv6 && s.MTU < spec.MinIPv6MTU {
				continue
			}
			for spec.Capacity(netip.PrefixFrom(pools[family].Addr(), bits)) < len(s.Members) {
				bits--
			}
			var ok bool
			if segment.Subnets[family], ok = free[family].take(pools[family], bits); !ok {
				l := t.Links[s.Links[0]]
				problems.Add(l.Where(""), "no automatic subnet is left in %v for link %s; give it a subnet, or make the others smaller", pools[family], l.Title())
			}
		}
		for _, i := range s.Links {
			p.Links[i].Blocked = slices.Contains(s.Blocked, i)
			for _, end := range p.Links[i].Ends {
				p.Interface(end).Segment = index
			}
		}
		last := [2]netip.Addr{segment.Subnets[IPv4].Addr(), segment.Subnets[IPv6].Addr()}
		for _, m := range s.Members {
			end := p.Links[m.Link].Ends[m.Side]
			segment.Members = append(segment.Members, end)
			for family, subnet := range segment.Subnets {
				if subnet.IsValid() {
					last[family] = last[family].Next()
					p.Interface(end).Addresses[family] = netip.PrefixFrom(last[family], subnet.Bits())
				}
			}
		}
		p.Segments = append(p.Segments, segment)
	}
}

// allocator hands out subnets that overlap none that the file has taken.
type allocator struct {
	next  netip.Addr
	taken []netip.Prefix
}

func (a *allocator) take(pool netip.Prefix, bits int) (netip.Prefix, bool) {
	for pool.Contains(a.next) {
		subnet := netip.PrefixFrom(a.next, bits).Masked()
		aligned := subnet.Addr() == a.next
		a.next = after(subnet)
		if i := slices.IndexFunc(a.taken, subnet.Overlaps); i >= 0 {
			if a.taken[i].Bits() < bits {
				a.next = after(a.taken[i])
			}
		} else if aligned {
			return subnet, true
		}
	}
	return netip.Prefix{}, false
}

// after returns the first address past a prefix of up to 64 bits, or no
// address if it is the last.
func after(p netip.Prefix) netip.Addr {
	var b [16]byte
	size := copy(b[:], p.Addr().AsSlice())
	start := binary.BigEndian.Uint64(b[:])
	end := start + 1<<(64-p.Bits())
	if end <= start {
		return netip.Addr{}
	}
	binary.BigEndian.PutUint64(b[:], end)
	address, _ := netip.AddrFromSlice(b[:size])
	return address
}
