// Package dissector holds the Wireshark plugin for the messages that Wireshark
// does not know. Each family of protocols is one Lua file, which may not know of
// the others.
package dissector

import (
	"embed"
	"fmt"
	"strings"
)

//go:embed *.lua
var families embed.FS

// Script returns the plugin. A block around each family keeps its locals apart.
func Script() string {
	var script strings.Builder
	script.WriteString("-- Wireshark dissectors for testbed's messages, as printed by `testbed dissector`.\n")
	files, _ := families.ReadDir(".") // what is embedded can be read
	for _, file := range files {
		text, _ := families.ReadFile(file.Name())
		fmt.Fprintf(&script, "\ndo -- %s\n%s\nend\n", file.Name(), strings.TrimSpace(string(text)))
	}
	return script.String()
}
