package node

import "runtime/debug"

// Version returns the version of gridform that is built in.
func Version() string {
	const module = "github.com/gridform/gridform"
	if info, ok := debug.ReadBuildInfo(); ok {
		for _, m := range append(info.Deps, &info.Main) {
			if m.Path == module && m.Version != "" {
				return m.Version
			}
		}
	}
	return "(devel)"
}
