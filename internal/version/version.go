// Package version names the build.
package version

import "runtime/debug"

// String returns the module's version, which for a build in a checkout holds
// the commit.
func String() string {
	if info, ok := debug.ReadBuildInfo(); ok && info.Main.Version != "" && info.Main.Version != "(devel)" {
		return info.Main.Version
	}
	return "devel"
}
