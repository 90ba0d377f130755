package probe

import (
	"bytes"
	"encoding/binary"
	"time"

	"golang.org/x/sys/unix"

	"testbed/internal/kernel"
	"testbed/internal/results"
	"testbed/internal/spec"
)

// readEvery is how often a flow's sockets are emptied. The kernel has stamped
// the packets, so nothing is gained by waking for each.
const readEvery = 5 * time.Millisecond

// receiver records the arrivals of a flow.
type receiver struct {
	sockets []unix.PollFd
	header  int
	mark    []byte // what follows the sequence number

	// packets holds, in Delay, the wall-clock time of the first arrival.
	packets []results.Packet
	pressed bool // a socket was seen more than half full

	stopping, stopped chan struct{}
}

func startReceiver(sockets []int, count, header int, message []byte) *receiver {
	r := &receiver{
		header: header, mark: bytes.Clone(message[header+4 : header+spec.MinPayload]),
		packets: make([]results.Packet, count), stopping: make(chan struct{}), stopped: make(chan struct{}),
	}
	for _, fd := range sockets {
		r.sockets = append(r.sockets, unix.PollFd{Fd: int32(fd), Events: unix.POLLIN})
	}
	go r.run()
	return r
}

func (r *receiver) run() {
	defer close(r.stopped)
	ticker := time.NewTicker(readEvery)
	defer ticker.Stop()
	data, stamp := make([]byte, r.header+spec.MinPayload), make([]byte, kernel.StampSpace)
	for last := false; !last; {
		select {
		case <-ticker.C:
		case <-r.stopping:
			last = true
		}
		_, err := unix.Poll(r.sockets, 0)
		for _, socket := range r.sockets {
			if socket.Revents != 0 || err != nil {
				r.empty(int(socket.Fd), data, stamp)
			}
		}
	}
}

func (r *receiver) empty(fd int, data, stamp []byte) {
	for i := 0; ; i++ {
		if i%64 == 0 {
			memory := kernel.SocketMemory(fd)
			r.pressed = r.pressed || memory.Used > memory.Size/2
		}
		n, stampLen, _, _, err := unix.Recvmsg(fd, data, stamp, unix.MSG_DONTWAIT)
		if err != nil {
			return
		}
		seq := int(binary.BigEndian.Uint32(data[r.header:]))
		if n < len(data) || seq >= len(r.packets) || !bytes.Equal(data[r.header+4:], r.mark) {
			continue // not ours
		}
		if p := &r.packets[seq]; p.Copies == 0 {
			*p = results.Packet{Delay: time.Duration(kernel.Arrival(stamp[:stampLen]).UnixNano()), Copies: 1}
		} else {
			p.Copies++
		}
	}
}

// stop reads what is left. A socket counts corrupted packets among its drops,
// so they mean an overflow only if it was also nearly full.
func (r *receiver) stop() (packets []results.Packet, overflowed bool) {
	close(r.stopping)
	<-r.stopped
	for _, socket := range r.sockets {
		overflowed = overflowed || r.pressed && kernel.SocketMemory(int(socket.Fd)).Drops > 0
	}
	return r.packets, overflowed
}
