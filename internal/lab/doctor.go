package lab

import (
	"errors"
	"fmt"
	"os"
	"os/exec"
	"runtime"
	"strings"

	"github.com/containernetworking/plugins/pkg/ns"
	"github.com/vishvananda/netlink"
	"golang.org/x/sys/unix"

	"testbed/links"
	"testbed/tun"
)

const (
	remedyPrivilege = "run testbed with sudo; in a container, start that with --privileged"
	remedyTUN       = "load it with `modprobe tun`; in a container, add --device /dev/net/tun"
)

// CheckPrivilege names the capabilities that a lab needs and this process lacks.
func CheckPrivilege() error {
	var sets [2]unix.CapUserData
	if err := unix.Capget(&unix.CapUserHeader{Version: unix.LINUX_CAPABILITY_VERSION_3}, &sets[0]); err != nil {
		return os.NewSyscallError("capget", err)
	}
	var missing []string
	for _, c := range []struct {
		name string
		bit  int
	}{{"CAP_SYS_ADMIN", unix.CAP_SYS_ADMIN}, {"CAP_NET_ADMIN", unix.CAP_NET_ADMIN}, {"CAP_NET_RAW", unix.CAP_NET_RAW}} {
		if sets[0].Effective&(1<<c.bit) == 0 {
			missing = append(missing, c.name)
		}
	}
	if len(missing) > 0 {
		return fmt.Errorf("a lab needs root, and this process lacks %s; %s", strings.Join(missing, ", "), remedyPrivilege)
	}
	return nil
}

// explain adds the remedy to a failure to build a lab, where one is known.
func explain(err error) error {
	switch text := err.Error(); {
	case strings.Contains(text, "/dev/net/tun"):
		return fmt.Errorf("%w; %s", err, remedyTUN)
	case strings.Contains(text, unix.EPERM.Error()), strings.Contains(text, unix.EACCES.Error()), strings.Contains(text, unix.EROFS.Error()):
		return fmt.Errorf("%w; %s", err, remedyPrivilege)
	}
	return err
}

// Finding is one line of `testbed doctor`.
type Finding struct {
	Name string `json:"name"`
	OK   bool   `json:"ok"`
	// Required says that no lab can be built without it.
	Required bool   `json:"required"`
	Detail   string `json:"detail"`
	Remedy   string `json:"remedy,omitempty"`
}

// Diagnose tries what labs need, in a scratch namespace.
func Diagnose() []Finding {
	findings := []Finding{{Name: "kernel", OK: true, Required: true, Detail: fmt.Sprintf("Linux %s, %d cores", KernelRelease(), runtime.NumCPU())}}
	note := func(name string, required bool, err error, use, remedy string) {
		finding := Finding{Name: name, OK: err == nil, Required: required, Detail: use}
		if err != nil {
			finding.Detail, finding.Remedy = strings.TrimSuffix(err.Error(), "; "+remedy), remedy
		}
		findings = append(findings, finding)
	}
	note("privilege", true, CheckPrivilege(), "may make namespaces and devices", remedyPrivilege)
	scratch, err := ns.TempNetNS()
	if err == nil {
		defer scratch.Close()
		err = scratch.Do(func(ns.NetNS) error { probeDevices(note); return nil })
	}
	note("namespaces", true, err, "a network namespace for each node", remedyPrivilege)
	for _, tool := range [][2]string{{"ping", "iputils-ping"}, {"iperf3", "iperf3"}} {
		path, err := exec.LookPath(tool[0])
		if err != nil {
			err = errors.New("not installed; only needed to probe by hand")
		}
		note(tool[0], false, err, path, "install the package "+tool[1])
	}
	return findings
}

func probeDevices(note func(name string, required bool, err error, use, remedy string)) {
	_, err := os.Stat("/proc/sys/net/ipv6")
	note("ipv6", true, err, "every node has IPv6", "boot without ipv6.disable=1")

	tap, err := tun.OpenTAP("tap0")
	if err == nil {
		err = unix.Close(int(tap))
	}
	note("tun", true, err, "the user shaper and the nodes' devices", remedyTUN)
	note("bridge", false, netlink.LinkAdd(&netlink.Bridge{LinkAttrs: netlink.LinkAttrs{Name: "br0"}}), "switches", "load it with `modprobe bridge`")
	note("veth", false, netlink.LinkAdd(&netlink.Veth{LinkAttrs: netlink.LinkAttrs{Name: "a"}, PeerName: "b"}), "links under the tc shaper", "load it with `modprobe veth`, or use --shaper user")

	tc, err := links.ProbeTC()
	if err == nil && !tc.Netem {
		err = errors.New("not in this kernel; auto picks the user shaper, and --shaper tc can set only a rate")
	}
	note("netem", false, err, "auto picks the tc shaper", "for the tc shaper, install the sch_netem module (linux-modules-extra on Ubuntu, kernel-modules-extra on Fedora)")
}

// KernelRelease returns what `uname -r` prints.
func KernelRelease() string {
	var name unix.Utsname
	_ = unix.Uname(&name) // cannot fail with a valid pointer
	return unix.ByteSliceToString(name.Release[:])
}
