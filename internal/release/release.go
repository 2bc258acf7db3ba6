// Package release tells which build of the program is running.
package release

import "runtime/debug"

const module = "github.com/didresolver/didresolver"

// Version returns the module's version as the Go tool stamped it, also when it
// is a dependency of another program.
func Version() string {
	if info, ok := debug.ReadBuildInfo(); ok {
		for _, m := range append([]*debug.Module{&info.Main}, info.Deps...) {
			if m.Path == module && m.Version != "" {
				return m.Version
			}
		}
	}
	return "(devel)"
}
