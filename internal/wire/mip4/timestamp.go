package mip4

import "time"

// secondsBeforeUnix is the time from 1900, where NTP counts from, to 1970.
const secondsBeforeUnix = 2_208_988_800

// Timestamp is a time as an identification (RFC 5944 §5.7.1): 32 bits of seconds,
// which wrap in 2036, and 32 of fraction.
func Timestamp(t time.Time) uint64 {
	return uint64(t.Unix()+secondsBeforeUnix)<<32 | uint64(t.Nanosecond())<<32/uint64(time.Second)
}

// TimestampDifference is a minus b, to the nearest nanosecond, for timestamps less
// than 68 years apart.
func TimestampDifference(a, b uint64) time.Duration {
	difference := a - b
	seconds, fraction := int32(difference>>32), uint64(uint32(difference))
	return time.Duration(seconds)*time.Second + time.Duration((fraction*uint64(time.Second)+1<<31)>>32)
}
