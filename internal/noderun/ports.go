package noderun

import (
	"errors"
	"fmt"
	"os"

	"github.com/vishvananda/netlink"
	"golang.org/x/sys/unix"

	"testbed/internal/kernel"
	"testbed/internal/wire/ipv4"
	"testbed/nodes"
	"testbed/tun"
)

// socketBuffer lets a node ride out being kept from the processor.
const socketBuffer = 8 << 20

// port is an open nodes.Endpoint. Its descriptor does not block.
type port struct {
	fd       int
	send     func(nodes.Packet) error
	overruns func() uint64 // packets dropped for want of reading, so far
}

func open(endpoint nodes.Endpoint) (port, error) {
	switch e := endpoint.(type) {
	case nodes.TUN:
		return openTUN(e)
	case nodes.RawIPv4:
		return openRawIPv4(e)
	}
	return port{}, fmt.Errorf("unknown endpoint %T", endpoint)
}

func openTUN(e nodes.TUN) (port, error) {
	file, err := tun.OpenTUN(e.Name)
	if err != nil {
		return port{}, err
	}
	fd, err := kernel.Detach(file)
	if err != nil {
		return port{}, err
	}
	link, err := netlink.LinkByName(e.Name)
	if err != nil {
		return port{}, err
	}
	err = errors.Join(netlink.LinkSetMTU(link, e.MTU), netlink.LinkSetTxQLen(link, kernel.RingLen), netlink.LinkSetUp(link))
	for _, address := range e.Addresses {
		err = errors.Join(err, netlink.AddrReplace(link, kernel.Address(address)))
	}
	for _, prefix := range e.Routes {
		err = errors.Join(err, netlink.RouteReplace(&netlink.Route{LinkIndex: link.Attrs().Index, Dst: kernel.IPNet(prefix), Priority: 1}))
	}
	if err != nil {
		return port{}, fmt.Errorf("configure %s: %w", e.Name, err)
	}
	before := link.Attrs().Statistics.TxDropped // while no process was attached
	return port{
		fd: fd,
		send: func(p nodes.Packet) error {
			_, err := unix.Write(fd, p.Data)
			return err
		},
		overruns: func() uint64 {
			now, err := netlink.LinkByIndex(link.Attrs().Index)
			if err != nil {
				return 0
			}
			return now.Attrs().Statistics.TxDropped - before
		},
	}, nil
}

func openRawIPv4(e nodes.RawIPv4) (port, error) {
	fd, err := unix.Socket(unix.AF_INET, unix.SOCK_RAW|unix.SOCK_NONBLOCK|unix.SOCK_CLOEXEC, int(e.Protocol))
	if err != nil {
		return port{}, os.NewSyscallError("socket", err)
	}
	kernel.GrowBuffers(fd, socketBuffer)
	var to unix.SockaddrInet4
	return port{
		fd: fd,
		send: func(p nodes.Packet) error {
			header, err := ipv4.ParseHeader(p.Data)
			if err != nil {
				return err
			}
			to.Addr = header.Destination.As4()
			return unix.Sendto(fd, p.Data, 0, &to)
		},
		overruns: func() uint64 { return kernel.SocketMemory(fd).Drops },
	}, os.NewSyscallError("IP_HDRINCL", unix.SetsockoptInt(fd, unix.IPPROTO_IP, unix.IP_HDRINCL, 1))
}
