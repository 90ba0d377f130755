package spec

import (
	"crypto/sha256"
	"encoding/binary"
	"encoding/hex"
	"fmt"
	"strconv"
	"strings"
)

const maxTraceBytes = 256 << 20

// Trace is a Mahimahi trace file. With no Millis it means "no trace".
type Trace struct {
	File   string   `json:"file"`
	SHA256 string   `json:"sha256,omitempty"` // of the timestamps, however the file was saved
	Millis []uint32 `json:"-"`
}

func (t *Trace) decode(d *decoder, v *value, what string) {
	name, ok := d.text(v, what)
	if t.File = name; !ok || name == "none" || name == "0" || name == "" {
		t.File = "none"
		return
	}
	path := resolve(d.dir, name)
	if d.traces[path] == nil {
		d.traces[path] = d.readTrace(v, path)
	}
	t.SHA256, t.Millis = d.traces[path].SHA256, d.traces[path].Millis
}

func (d *decoder) readTrace(v *value, path string) *Trace {
	text, err := readText(path, maxTraceBytes)
	if err != nil {
		d.fail(v, "%v", err)
		return &Trace{}
	}
	millis, line, err := parseTrace(text)
	if err != nil {
		d.failed[v] = true
		d.problems.Add(Position{path, line, 1}, "%v", err)
		return &Trace{}
	}
	hash := sha256.New()
	_ = binary.Write(hash, binary.BigEndian, millis) // a hash takes anything
	return &Trace{SHA256: hex.EncodeToString(hash.Sum(nil)), Millis: millis}
}

func parseTrace(text string) (millis []uint32, line int, err error) {
	var last uint64
	for row := range strings.Lines(text) {
		line++
		if row = strings.TrimSpace(row); row == "" || row[0] == '#' {
			continue
		}
		t, err := strconv.ParseUint(row, 10, 32)
		switch {
		case err != nil:
			return nil, line, fmt.Errorf("%.40q is not a timestamp; a trace has one whole number of milliseconds on each line", row)
		case t < last:
			return nil, line, fmt.Errorf("timestamp %d comes after %d; a trace must not go back in time", t, last)
		}
		millis, last = append(millis, uint32(t)), t
	}
	if last == 0 {
		return nil, line, fmt.Errorf("the trace needs a timestamp above 0, as the last is its period")
	}
	return millis, 0, nil
}
