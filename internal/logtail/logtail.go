// Package logtail puts the last words of a program into a message.
package logtail

import (
	"bytes"
	"io"
	"os"
	"strings"
)

// Quote returns the end of a log, to follow a sentence.
func Quote(path string) string {
	const lines, size = 10, 4096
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
	return "; its log ends:\n  " + strings.Join(all[max(len(all)-lines, 0):], "\n  ")
}
