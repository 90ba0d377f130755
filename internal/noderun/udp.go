package noderun

import (
	"errors"
	"fmt"
	"net"
	"net/netip"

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
	var e4 envelope[unix.RawSockaddrInet4, unix.Inet4Pktinfo]
	p.send = func(packet nodes.Packet) error {
		if !packet.Peer.Addr().Is4() {
			return unix.EAFNOSUPPORT
		}
		e4.address = unix.RawSockaddrInet4{Family: unix.AF_INET, Addr: packet.Peer.Addr().As4(), Port: networkOrder(packet.Peer.Port())}
		e4.control, e4.info = unix.Cmsghdr{Level: unix.IPPROTO_IP, Type: unix.IP_PKTINFO}, unix.Inet4Pktinfo{Ifindex: int32(devices.index(packet.Interface))}
		if packet.Local.Is4() {
			e4.info.Spec_dst = packet.Local.As4()
		}
		_, err := e4.transfer(unix.SYS_SENDMSG, p.fd, packet.Data)
		return err
	}
	p.read = func(buffer []byte) (nodes.Packet, error) {
		n, err := e4.transfer(unix.SYS_RECVMSG, p.fd, buffer)
		if err != nil {
			return nodes.Packet{}, err
		}
		return nodes.Packet{
			Data: buffer[:n], Peer: netip.AddrPortFrom(netip.AddrFrom4(e4.address.Addr), networkOrder(e4.address.Port)),
			Local: netip.AddrFrom4(e4.info.Addr), Interface: devices.name(int(e4.info.Ifindex)),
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
