package tft

import (
	"encoding/binary"
	"fmt"
	"net"
	"net/netip"
)

// Types of component (TS 24.008 table 10.5.162).
const (
	remoteIPv4       = 0x10
	localIPv4        = 0x11
	remoteIPv6       = 0x20
	remoteIPv6Prefix = 0x21
	localIPv6Prefix  = 0x23
	protocol         = 0x30
	localPort        = 0x40
	localPortRange   = 0x41
	remotePort       = 0x50
	remotePortRange  = 0x51
	securityIndex    = 0x60
	class            = 0x70
	flowLabel        = 0x80

	flowLabelMask = 1<<20 - 1
)

// layouts gives the length of each type's value, and the field that it tests. A filter
// may test a field only once.
var layouts = map[uint8]struct {
	length int
	field  string
}{
	remoteIPv4:       {8, "remote address"},
	remoteIPv6:       {32, "remote address"},
	remoteIPv6Prefix: {17, "remote address"},
	localIPv4:        {8, "local address"},
	localIPv6Prefix:  {17, "local address"},
	protocol:         {1, "protocol"},
	localPort:        {2, "local port"},
	localPortRange:   {4, "local port"},
	remotePort:       {2, "remote port"},
	remotePortRange:  {4, "remote port"},
	securityIndex:    {4, "SPI"},
	class:            {2, "traffic class"},
	flowLabel:        {3, "flow label"},
}

func (f Filter) components() (b []byte) {
	switch remote := f.Remote.Masked(); {
	case remote.Addr().Is4():
		b = appendMasked(b, remoteIPv4, remote)
	case remote.IsValid() && f.Local.IsValid():
		// The short form is only for peers that know of local addresses.
		b = appendCounted(b, remoteIPv6Prefix, remote)
	case remote.IsValid():
		b = appendMasked(b, remoteIPv6, remote)
	}
	switch local := f.Local.Masked(); {
	case local.Addr().Is4():
		b = appendMasked(b, localIPv4, local)
	case local.IsValid():
		b = appendCounted(b, localIPv6Prefix, local)
	}
	if f.HasProtocol {
		b = append(b, protocol, f.Protocol)
	}
	b = appendPorts(b, localPort, localPortRange, f.LocalPorts)
	b = appendPorts(b, remotePort, remotePortRange, f.RemotePorts)
	if f.HasSPI {
		b = binary.BigEndian.AppendUint32(append(b, securityIndex), f.SPI)
	}
	// A filter needs a component, and under an empty mask this one matches everything.
	if f.ClassMask != 0 || len(b) == 0 && !f.HasFlowLabel {
		b = append(b, class, f.Class&f.ClassMask, f.ClassMask)
	}
	if f.HasFlowLabel {
		b = binary.BigEndian.AppendUint32(b, flowLabel<<24|f.FlowLabel&flowLabelMask)
	}
	return b
}

func appendMasked(b []byte, kind uint8, p netip.Prefix) []byte {
	return append(append(append(b, kind), p.Addr().AsSlice()...), net.CIDRMask(p.Bits(), p.Addr().BitLen())...)
}

func appendCounted(b []byte, kind uint8, p netip.Prefix) []byte {
	return append(append(append(b, kind), p.Addr().AsSlice()...), byte(p.Bits()))
}

func appendPorts(b []byte, single, several uint8, ports [2]uint16) []byte {
	be := binary.BigEndian
	switch {
	case ports == anyPort:
		return b
	case ports[0] == ports[1]:
		return be.AppendUint16(append(b, single), ports[0])
	}
	return be.AppendUint16(be.AppendUint16(append(b, several), ports[0]), ports[1])
}

func (f *Filter) readComponents(b []byte) error {
	if len(b) == 0 {
		return filterError(ErrSyntax, "it has no component")
	}
	tested := map[string]bool{}
	for len(b) > 0 {
		layout, known := layouts[b[0]]
		switch {
		case !known:
			return filterError(ErrSyntax, fmt.Sprintf("component type %#02x is unknown", b[0]))
		case 1+layout.length > len(b):
			return filterError(ErrSyntax, "the "+layout.field+" is cut short")
		case tested[layout.field]:
			return filterError(ErrSyntax, "it tests the "+layout.field+" twice")
		}
		tested[layout.field] = true
		if err := f.readComponent(b[0], b[1:1+layout.length]); err != nil {
			return err
		}
		b = b[1+layout.length:]
	}
	return f.check()
}

func (f *Filter) readComponent(kind uint8, value []byte) (err error) {
	switch kind {
	case remoteIPv4, remoteIPv6:
		f.Remote, err = readMasked(value)
	case remoteIPv6Prefix:
		f.Remote, err = readCounted(value)
	case localIPv4:
		f.Local, err = readMasked(value)
	case localIPv6Prefix:
		f.Local, err = readCounted(value)
	case protocol:
		f.Protocol, f.HasProtocol = value[0], true
	case localPort, localPortRange:
		f.LocalPorts, err = readPorts(value)
	case remotePort, remotePortRange:
		f.RemotePorts, err = readPorts(value)
	case securityIndex:
		f.SPI, f.HasSPI = binary.BigEndian.Uint32(value), true
	case class:
		f.Class, f.ClassMask = value[0]&value[1], value[1]
	case flowLabel:
		f.FlowLabel = (uint32(value[0])<<16 | uint32(binary.BigEndian.Uint16(value[1:]))) & flowLabelMask
		f.HasFlowLabel = true
	}
	return err
}

func readMasked(value []byte) (netip.Prefix, error) {
	address, _ := netip.AddrFromSlice(value[:len(value)/2])
	ones, bits := net.IPMask(value[len(value)/2:]).Size()
	if bits == 0 {
		return netip.Prefix{}, filterError(ErrSemantic, "an address mask has gaps")
	}
	return netip.PrefixFrom(address, ones).Masked(), nil
}

func readCounted(value []byte) (netip.Prefix, error) {
	p := netip.PrefixFrom(netip.AddrFrom16([16]byte(value)), int(value[16]))
	if !p.IsValid() {
		return netip.Prefix{}, filterError(ErrSyntax, "a prefix is longer than its address")
	}
	return p.Masked(), nil
}

// readPorts reads one port or two.
func readPorts(value []byte) ([2]uint16, error) {
	ports := [2]uint16{binary.BigEndian.Uint16(value), binary.BigEndian.Uint16(value[len(value)-2:])}
	if ports == anyPort {
		return ports, filterError(ErrSemantic, "no flow uses port 0")
	}
	return ports, nil
}
