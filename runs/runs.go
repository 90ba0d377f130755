// Package runs holds the built-in run files.
package runs

import "embed"

// Files holds NAME.yaml for each built-in. Its first line is a comment that describes it.
//
//go:embed *.yaml
var Files embed.FS
