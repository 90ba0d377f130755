package noderun

import (
	"errors"
	"os"
	"time"
	"unsafe"

	"golang.org/x/sys/unix"
)

// Environment is what a node process needs set for await to be cheap.
var Environment = []string{"GOMAXPROCS=1", "GODEBUG=asyncpreemptoff=1"}

// linger is how long after its last work a process waits without telling Go's
// scheduler. Each wait that the scheduler knows of makes its monitor thread wake
// a dozen times, which costs more than the packet; one that it does not know of
// keeps the monitor waking every 10 ms.
const linger = 100 * time.Millisecond

// await returns when a descriptor is ready, at the deadline if it is not zero,
// or a little before.
func await(fds []unix.PollFd, deadline time.Time) error {
	wait := linger
	if !deadline.IsZero() {
		wait = min(max(time.Until(deadline), 0), linger)
	}
	timeout := new(unix.NsecToTimespec(int64(wait)))
	n, _, errno := unix.RawSyscall6(unix.SYS_PPOLL, uintptr(unsafe.Pointer(&fds[0])), uintptr(len(fds)), uintptr(unsafe.Pointer(timeout)), 0, 0, 0)
	var err error
	switch {
	case errno != 0:
		err = errno
	case n > 0 || wait < linger:
	case deadline.IsZero():
		_, err = unix.Ppoll(fds, nil, nil)
	default:
		// ppoll may overshoot by 0.1% of its timeout, so a long one stops short.
		wait = max(time.Until(deadline), 0)
		_, err = unix.Ppoll(fds, new(unix.NsecToTimespec(int64(wait-wait/200))), nil)
	}
	if errors.Is(err, unix.EINTR) {
		return nil
	}
	return os.NewSyscallError("ppoll", err)
}
