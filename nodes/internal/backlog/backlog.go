// Package backlog keeps packets in order until they can go on. It does not know
// what they are, or what they wait for.
package backlog

import (
	"bytes"
	"iter"
)

// Queue is empty as the zero value.
type Queue struct {
	packets []packet
	bytes   int
}

type packet struct {
	number uint32
	data   []byte
}

// Push keeps a copy of a packet, unless the queue already has limit of them.
func (q *Queue) Push(data []byte, limit int) bool {
	return q.Len() < limit && q.PushNumbered(0, data, q.bytes+len(data))
}

// PushNumbered keeps a copy of a packet and its sequence number, unless that would
// take the queue past limit bytes.
func (q *Queue) PushNumbered(number uint32, data []byte, limit int) bool {
	if q.bytes+len(data) > limit {
		return false
	}
	q.packets, q.bytes = append(q.packets, packet{number, bytes.Clone(data)}), q.bytes+len(data)
	return true
}

// Take empties the queue, and returns the numbers and packets that it had. They
// may be pushed again.
func (q *Queue) Take() iter.Seq2[uint32, []byte] {
	packets := q.packets
	q.Clear()
	return func(yield func(uint32, []byte) bool) {
		for _, p := range packets {
			if !yield(p.number, p.data) {
				return
			}
		}
	}
}

// Clear empties the queue, and returns how many packets it had.
func (q *Queue) Clear() int {
	n := q.Len()
	*q = Queue{}
	return n
}

// Len returns the number of packets kept.
func (q *Queue) Len() int { return len(q.packets) }
