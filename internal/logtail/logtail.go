// Package logtail puts the last words of a program into a message.
package logtail

import (
	"bytes"
	"fmt"
	"io"
	"os"
	"slices"
	"strings"
)

// Quote returns the end of a log, to follow a sentence.
func Quote(path string) string {
	const lines, size = 10, 64 << 10
	file, err := os.Open(path)
	if err != nil {
		return ""
	}
	defer file.Close()
	_, _ = file.Seek(-size, io.SeekEnd) // a shorter file is read from its start
	tail, _ := io.ReadAll(io.LimitReader(file, size))
	if tail = bytes.TrimSpace(tail); len(tail) == 0 {
		return ""
	}
	all := strings.Split(string(tail), "\n")
	earlier, last := all[:max(len(all)-lines, 0)], all[max(len(all)-lines, 0):]
	// A Go program says why it crashed before its stack trace.
	for _, line := range slices.Backward(earlier) {
		if strings.HasPrefix(line, "panic: ") || strings.HasPrefix(line, "fatal error: ") {
			last = append([]string{line, "..."}, last...)
			break
		}
	}
	for i, line := range last {
		last[i] = fmt.Sprintf("%.400s", line)
	}
	return "; its log ends:\n  " + strings.Join(last, "\n  ")
}
