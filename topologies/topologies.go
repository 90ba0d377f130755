// Package topologies holds the built-in topology files.
package topologies

import "embed"

// Files holds NAME.yaml for each built-in. Its first line is a comment that describes it.
//
//go:embed *.yaml
var Files embed.FS
