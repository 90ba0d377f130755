package gtp

import (
	"fmt"
	"strings"
)

// TS 23.003 §9.1. Both count the bytes that give the labels' lengths.
const (
	maxNetworkIdentifier = 63
	maxAPN               = 100
)

// CheckAPN says what is wrong with the name of an access point, which must be a
// network identifier in form (TS 23.003 §9.1.1).
func CheckAPN(name string) error {
	if len(name) >= maxNetworkIdentifier {
		return fmt.Errorf("APN %q is longer than %d characters", name, maxNetworkIdentifier-1)
	}
	for label := range strings.SplitSeq(name, ".") {
		if label == "" || strings.ContainsFunc(label, notInLabel) || label[0] == '-' || label[len(label)-1] == '-' {
			return fmt.Errorf(`APN %q must be words of letters, digits and inner hyphens, joined by dots, such as "internet"`, name)
		}
	}
	return nil
}

func notInLabel(r rune) bool {
	return (r < 'a' || r > 'z') && (r < 'A' || r > 'Z') && (r < '0' || r > '9') && r != '-'
}

// apnBytes is as in DNS, without the root's label (§7.7.30).
func apnBytes(name string) []byte {
	b := []byte{}
	for label := range strings.FieldsFuncSeq(name, func(r rune) bool { return r == '.' }) {
		b = append(append(b, byte(len(label))), label...)
	}
	return b
}

func parseAPN(b []byte) (name string, ok bool) {
	if len(b) > maxAPN {
		return "", false
	}
	var labels []string
	for r := (reader{rest: b}); len(r.rest) > 0; {
		label := string(r.counted())
		if r.short || label == "" || strings.Contains(label, ".") {
			return "", false
		}
		labels = append(labels, label)
	}
	return strings.Join(labels, "."), true
}
