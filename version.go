package didresolver

import "runtime/debug"

const module = "github.com/didresolver/didresolver"

// stamped is set through the linker by the release script and the Dockerfile. They
// may build without the repository, from which the Go tool would learn the version.
var stamped string

// Version returns the release's version, or else the module's as the Go tool
// recorded it, also when it is a dependency of another program.
func Version() string {
	if stamped != "" {
		return stamped
	}
	if info, ok := debug.ReadBuildInfo(); ok {
		for _, m := range append([]*debug.Module{&info.Main}, info.Deps...) {
			if m.Path == module && m.Version != "" {
				return m.Version
			}
		}
	}
	return "(devel)"
}
