package supervisor

import (
	"fmt"
	"os"
	"runtime"
	"sync"

	"github.com/vishvananda/netlink"
	"github.com/vishvananda/netns"
	"golang.org/x/sys/unix"
)

// makeNamespace gives a node its network namespace, and runs more in it.
func (s *supervisor) makeNamespace(n *node, settings sysctls, more func(*node) error) error {
	enter := func() (err error) {
		if n.ns, err = netns.New(); err != nil {
			return fmt.Errorf("make a network namespace: %w", err)
		}
		return s.dir.LinkNamespace(n.Name, int(n.ns))
	}
	return away(enter, func() (err error) {
		if err := settings.apply(n); err != nil {
			return err
		}
		if n.netlink, err = netlink.NewHandle(unix.NETLINK_ROUTE); err != nil {
			return err
		}
		return more(n)
	})
}

// inside runs f on a thread in the node's network namespace.
func (n *node) inside(f func() error) error { return away(n.join, f) }

// join moves the calling thread, which must be locked, into the node's network namespace.
func (n *node) join() error { return os.NewSyscallError("setns", netns.Set(n.ns)) }

// home is the supervisor's own network namespace, which is that of every thread
// that is not locked.
var home = sync.OnceValues(func() (netns.NsHandle, error) {
	runtime.LockOSThread()
	defer runtime.UnlockOSThread()
	return netns.Get()
})

// away runs f on a thread that enter has moved to another network namespace.
func away(enter, f func() error) error {
	own, err := home()
	if err != nil {
		return err
	}
	runtime.LockOSThread()
	if err = enter(); err == nil {
		err = f()
	}
	if stuck := netns.Set(own); stuck != nil {
		return os.NewSyscallError("setns", stuck) // still locked, so the thread ends with its goroutine
	}
	runtime.UnlockOSThread()
	return err
}
