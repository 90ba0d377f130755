package assured

import (
	"bytes"

	"testbed/internal/wire/sscop"
)

type receiver struct {
	next    uint32 // VR(R)
	highest uint32 // VR(H): the first that is not known to have been sent
	early   map[uint32][]byte
}

func (l *Link) receiveData(pdu sscop.PDU) {
	offset := distance(l.next, pdu.S)
	if offset < 0 || offset >= window {
		return
	}
	if gap := distance(l.highest, pdu.S); gap >= 0 {
		if gap > 0 {
			l.put(sscop.PDU{Type: sscop.USTAT, List: []uint32{l.highest, pdu.S}, MR: l.next + window, R: l.next})
		}
		l.highest = pdu.S + 1
	}
	if offset > 0 {
		if l.early == nil {
			l.early = map[uint32][]byte{}
		}
		l.early[pdu.S] = bytes.Clone(pdu.Data)
		return
	}
	// A user that ends the connection empties early, and so ends the loop.
	for data, more := pdu.Data, true; more; data, more = l.early[l.next] {
		delete(l.early, l.next)
		l.next = (l.next + 1) % sscop.Modulus
		l.Deliver(data)
	}
}

func (l *Link) receivePoll(pdu sscop.PDU) {
	if distance(l.next, pdu.S) > window {
		l.Restart()
		return
	}
	if distance(l.highest, pdu.S) > 0 {
		l.highest = pdu.S
	}
	var list []uint32
	for s := l.next; distance(s, l.highest) > 0 && len(list) < maxSTAT; s = (s + 1) % sscop.Modulus {
		if _, have := l.early[s]; have == (len(list)%2 == 1) {
			list = append(list, s)
		}
	}
	if len(list) > 0 && len(list) < maxSTAT {
		list = append(list, l.highest)
	}
	l.put(sscop.PDU{Type: sscop.STAT, List: list, PS: pdu.PS, MR: l.next + window, R: l.next})
}
