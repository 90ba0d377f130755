package simlab

import "testbed/internal/spec"

// Topology returns the file as it was loaded.
func (d Design) Topology() *spec.Topology { return d.topology }
