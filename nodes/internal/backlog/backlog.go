// Package backlog keeps packets in order until they can go on. It does not know
// what they are, or what they wait for.
package backlog

import "bytes"

// Queue is empty as the zero value.
type Queue struct{ packets [][]byte }

// Push keeps a copy of a packet, unless the queue already has limit of them.
func (q *Queue) Push(packet []byte, limit int) bool {
	if len(q.packets) >= limit {
		return false
	}
	q.packets = append(q.packets, bytes.Clone(packet))
	return true
}

// Take empties the queue, and returns what it had.
func (q *Queue) Take() [][]byte {
	packets := q.packets
	q.packets = nil
	return packets
}

// Len returns the number of packets kept.
func (q *Queue) Len() int { return len(q.packets) }
