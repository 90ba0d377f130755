// Package sequence is the parts of a lossless handoff that several kinds share:
// the sending end of a numbered channel, signed messages that are repeated until
// answered, and the home agent's end. It knows nothing of PPP or the radio.
package sequence

// Counters that the parts add to, and events of both PDSNs and home agents.
const (
	Repeats          = "handoff_repeats"
	Overflows        = "buffer_overflows"
	DroppedExpired   = "dropped_expired"
	DroppedDuplicate = "dropped_duplicate"

	EventDownEnd = "handoff-down-end"
	EventUpEnd   = "handoff-up-end"
)

// Before compares numbers that wrap (RFC 1982).
func Before(a, b uint32) bool { return int32(a-b) < 0 }

// Later returns the one that is not before the other.
func Later(a, b uint32) uint32 {
	if Before(a, b) {
		return b
	}
	return a
}
