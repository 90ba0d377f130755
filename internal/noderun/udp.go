package noderun

import (
	"errors"
	"fmt"
	"net"
	"net/netip"
	"unsafe"

	"golang.org/x/sys/unix"

	"testbed/nodes"
)

func openUDP(e nodes.UDP) (port, error) {
	p, err := openSocket(unix.AF_INET, unix.SOCK_DGRAM, 0)
	if err != nil {
		return p, err
	}
	option := func(name, value int) error { return unix.SetsockoptInt(p.fd, unix.IPPROTO_IP, name, value) }
	err = errors.Join(option(unix.IP_PKTINFO, 1), option(unix.IP_MULTICAST_LOOP, 0), option(unix.IP_MTU_DISCOVER, unix.IP_PMTUDISC_DONT),
		unix.Bind(p.fd, &unix.SockaddrInet4{Port: int(e.Port)}))
	for _, name := range e.Interfaces {
		err = errors.Join(err, unix.SetsockoptIPMreqn(p.fd, unix.IPPROTO_IP, unix.IP_ADD_MEMBERSHIP, &unix.IPMreqn{Multiaddr: e.Group.As4(), Ifindex: int32(devices.index(name))}))
	}
	if err != nil {
		return p, fmt.Errorf("open UDP port %d: %w", e.Port, err)
	}
	p.send = func(packet nodes.Packet) error {
		info := unix.Inet4Pktinfo{Ifindex: int32(devices.index(packet.Interface))}
		if packet.Local.Is4() {
			info.Spec_dst = packet.Local.As4()
		}
		return unix.Sendmsg(p.fd, packet.Data, unix.PktInfo4(&info), &unix.SockaddrInet4{Addr: packet.Peer.Addr().As4(), Port: int(packet.Peer.Port())}, 0)
	}
	message := make([]byte, unix.CmsgSpace(unix.SizeofInet4Pktinfo))
	p.read = func(buffer []byte) (nodes.Packet, error) {
		n, _, _, from, err := unix.Recvmsg(p.fd, buffer, message, 0)
		if err != nil {
			return nodes.Packet{}, err
		}
		peer, info := from.(*unix.SockaddrInet4), (*unix.Inet4Pktinfo)(unsafe.Pointer(&message[unix.CmsgLen(0)]))
		return nodes.Packet{
			Data: buffer[:n], Peer: netip.AddrPortFrom(netip.AddrFrom4(peer.Addr), uint16(peer.Port)),
			Local: netip.AddrFrom4(info.Addr), Interface: devices.name(int(info.Ifindex)),
		}, nil
	}
	return p, nil
}

// deviceNames remembers interfaces, which a node keeps for life.
type deviceNames struct {
	indexes map[string]int
	names   map[int]string
}

var devices = deviceNames{map[string]int{"": 0}, map[int]string{}}

// index returns 0, which is any interface to the kernel, for an unknown name.
func (d deviceNames) index(name string) int {
	if _, known := d.indexes[name]; !known {
		d.learn()
	}
	return d.indexes[name]
}

func (d deviceNames) name(index int) string {
	if _, known := d.names[index]; !known {
		d.learn()
	}
	return d.names[index]
}

func (d deviceNames) learn() {
	all, _ := net.Interfaces() // asked again at the next need
	for _, device := range all {
		d.indexes[device.Name], d.names[device.Index] = device.Index, device.Name
	}
}
