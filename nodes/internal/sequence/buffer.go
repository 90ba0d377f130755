package sequence

import (
	"bytes"
	"time"
)

// Packet is a datagram and its sequence number.
type Packet struct {
	Number uint32
	Data   []byte

	added time.Time
	sent  bool // at least once
}

// Buffer keeps packets in order until they can go on. The zero value is empty.
type Buffer struct {
	packets []Packet
	bytes   int
}

// Push keeps a copy of a datagram, unless that would take it past limit bytes.
func (b *Buffer) Push(number uint32, datagram []byte, limit int) bool {
	if b.bytes+len(datagram) > limit {
		return false
	}
	b.packets, b.bytes = append(b.packets, Packet{Number: number, Data: bytes.Clone(datagram)}), b.bytes+len(datagram)
	return true
}

// Take empties the buffer, and returns what it had.
func (b *Buffer) Take() []Packet {
	packets := b.packets
	*b = Buffer{}
	return packets
}

// Len returns the number of packets kept.
func (b *Buffer) Len() int { return len(b.packets) }
