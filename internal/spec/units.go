package spec

import (
	"errors"
	"fmt"
	"math"
	"strconv"
	"time"
)

// Duration is a time that reads and writes with its unit.
type Duration time.Duration

// Rate is bits per second, read and written with a unit.
type Rate int64

// Percent is a probability from 0 to 1, read and written as a percentage.
type Percent float64

// Frequency is events per second, read and written with a unit.
type Frequency float64

const (
	maxDuration = 1000 * time.Hour
	minRate     = 8
	maxRate     = 1e12
)

func amount(text []byte, dim dimension, most float64, limit string) (float64, error) {
	v, err := evaluateAs(string(text), dim)
	switch {
	case err != nil:
		return 0, err
	case v < 0:
		return 0, errors.New("it cannot be negative")
	case v > most:
		return 0, fmt.Errorf("it is over the limit of %s", limit)
	}
	return v, nil
}

// UnmarshalText reads "20ms" or "2s + 5ms".
func (d *Duration) UnmarshalText(text []byte) error {
	v, err := amount(text, seconds, maxDuration.Seconds(), "1000h")
	*d = Duration(math.Round(v * 1e9))
	return err
}

// UnmarshalText reads "10mbit" or "10 Mbit/s".
func (r *Rate) UnmarshalText(text []byte) error {
	v, err := amount(text, bitRate, maxRate, "1tbit")
	if v > 0 && v < minRate {
		return fmt.Errorf("the lowest rate is %dbit; 0 means no limit", minRate)
	}
	*r = Rate(math.Round(v))
	return err
}

// UnmarshalText reads "0.5%".
func (p *Percent) UnmarshalText(text []byte) error {
	v, err := amount(text, share, 1, "100%")
	*p = Percent(v)
	return err
}

// UnmarshalText reads "2/s" or "30/min".
func (f *Frequency) UnmarshalText(text []byte) error {
	v, err := amount(text, frequency, 1e6, "1000000/s")
	v, _ = strconv.ParseFloat(formatFloat(v), 64) // so that it is the same once written and read
	*f = Frequency(v)
	return err
}

// Std converts to the standard library's type.
func (d Duration) Std() time.Duration { return time.Duration(d) }

func (d Duration) String() string {
	if d == 0 || d.Std() >= time.Second {
		return formatFloat(d.Std().Seconds()) + "s"
	}
	return formatFloat(float64(d)/1e6) + "ms"
}

func (r Rate) String() string {
	switch {
	case r >= 1e9:
		return formatFloat(float64(r)/1e9) + "gbit"
	case r >= 1e6:
		return formatFloat(float64(r)/1e6) + "mbit"
	}
	return formatFloat(float64(r)/1e3) + "kbit"
}

func (p Percent) String() string   { return formatFloat(float64(p)*100) + "%" }
func (f Frequency) String() string { return formatFloat(float64(f)) + "/s" }

// MarshalText writes what UnmarshalText reads.
func (d Duration) MarshalText() ([]byte, error) { return []byte(d.String()), nil }

// MarshalText writes what UnmarshalText reads.
func (r Rate) MarshalText() ([]byte, error) { return []byte(r.String()), nil }

// MarshalText writes what UnmarshalText reads.
func (p Percent) MarshalText() ([]byte, error) { return []byte(p.String()), nil }

// MarshalText writes what UnmarshalText reads.
func (f Frequency) MarshalText() ([]byte, error) { return []byte(f.String()), nil }
