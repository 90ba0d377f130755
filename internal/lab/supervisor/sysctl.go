package supervisor

import (
	"errors"
	"io/fs"
	"strconv"
	"strings"

	"golang.org/x/sys/unix"
)

const netSysctls = "/proc/sys/net/"

// setSysctls makes a node behave the same on every host, whose IPv4 settings a
// new namespace would otherwise inherit.
func (n *node) setSysctls(ttl int) error {
	bit := map[bool]string{false: "0", true: "1"}
	forwards := bit[n.Definition().Forwards]
	settings := [][2]string{
		{"ipv4/ip_forward", forwards},
		{"ipv4/ip_default_ttl", strconv.Itoa(ttl)},
		{"ipv4/ping_group_range", "0 0"},
		{"ipv4/tcp_no_metrics_save", "1"}, // a connection does not start from what the last one met
		// The link, not the window, limits TCP on a long fat path.
		{"ipv4/tcp_rmem", "4096 131072 134217728"},
		{"ipv4/tcp_wmem", "4096 16384 134217728"},
		{"ipv6/conf/all/forwarding", forwards},
		{"ipv6/conf/default/hop_limit", strconv.Itoa(ttl)},
		{"ipv6/conf/default/disable_ipv6", bit[n.IsSwitch()]},
		{"ipv6/conf/default/accept_dad", "0"},
		{"ipv6/conf/default/accept_ra", "0"},
		{"ipv6/conf/default/router_solicitations", "0"},
		{"ipv6/conf/default/mldv2_unsolicited_report_interval", "1"},
	}
	for _, scope := range []string{"all", "default"} {
		for _, name := range []string{"rp_filter", "send_redirects", "accept_redirects", "arp_ignore"} {
			settings = append(settings, [2]string{"ipv4/conf/" + scope + "/" + name, "0"})
		}
	}
	dir, err := unix.Open(netSysctls, unix.O_PATH|unix.O_CLOEXEC, 0)
	if err != nil {
		return &fs.PathError{Op: "open", Path: netSysctls, Err: err}
	}
	defer func() { _ = unix.Close(dir) }()
	for _, setting := range settings {
		if err := writeSysctl(dir, setting[0], setting[1]); errors.Is(err, fs.ErrNotExist) && setting[0][3] == '6' {
			return errors.New("this kernel has IPv6 turned off; boot it without ipv6.disable=1")
		} else if err != nil {
			return err
		}
	}
	// Refused in a user namespace, which has no other groups.
	_ = writeSysctl(dir, "ipv4/ping_group_range", "0 2147483647")
	// Refused where the host allows only its own default.
	_ = writeSysctl(dir, "ipv4/tcp_congestion_control", "cubic")
	// Where this is refused, the memory only fills sooner, which is reported.
	for _, r := range reassemblers {
		_ = writeSysctl(dir, strings.TrimPrefix(r.limit, "net/"), strconv.Itoa(reassemblyMemory))
	}
	return nil
}

// writeSysctl takes three system calls. The library also reads each value back, and
// for a node's two dozen settings took a fifth of the time to build a lab.
func writeSysctl(dir int, name, value string) error {
	fd, err := unix.Openat(dir, name, unix.O_WRONLY|unix.O_CLOEXEC, 0)
	if err == nil {
		_, err = unix.Write(fd, []byte(value))
		err = errors.Join(err, unix.Close(fd))
	}
	if err != nil {
		return &fs.PathError{Op: "write", Path: netSysctls + name, Err: err}
	}
	return nil
}
