// Package drivers holds what all DID methods have in common.
//
// A [Driver] resolves the DIDs of one method. To build a resolver from drivers of your own, give each a [Route],
// pass the routes to [NewRouter], and wrap the router with [Dereferencing], which adds fragments, service
// selection and the options that rewrite a document. Put a driver behind [Cached] if its answers are costly, and
// add a [Historian] if its documents can change. The root package assembles the built-in methods in the same
// way.
package drivers

import (
	"context"
	"maps"
	"slices"
	"time"

	"github.com/didresolver/didresolver/did"
)

// A Driver resolves the DIDs of one method. It is safe for concurrent use.
type Driver interface {
	// Resolve fails with [did.ErrInvalidDID] if the method's own syntax is broken,
	// with [did.ErrNotFound] if the DID or the version does not exist, and with
	// [did.ErrUnavailable] if it cannot tell. It honours every option or fails.
	Resolve(ctx context.Context, id did.DID, options Options) (did.Result, error)
}

// A Resolver answers a DID URL. It never ignores a part that it does not know.
type Resolver interface {
	Resolve(ctx context.Context, url did.URL) (did.Result, error)
}

// Options are the parameters that a driver acts on.
type Options struct {
	// VersionID, or else VersionTime, asks for an older version.
	VersionID   string
	VersionTime *time.Time
	// NoCache asks for an answer from the evidence as it is now.
	NoCache bool
	// InitialState is the payload that makes an unpublished Sidetree DID resolvable.
	InitialState string
	// LegacyIDs asks for the ids that an earlier specification gave to keys and services.
	LegacyIDs bool
}

// Versioned reports whether a particular version is asked for.
func (o Options) Versioned() bool { return o.VersionID != "" || o.VersionTime != nil }

const versionTimeLayout = "2006-01-02T15:04:05Z"

func (r Route) parseOptions(params did.Params) (options Options, err error) {
	if len(params) == 0 {
		return options, nil
	}
	// The names are sorted, so that a request with two faults always gets the same error.
	for _, name := range slices.Sorted(maps.Keys(params)) {
		value := params[name]
		switch {
		case name == "versionId":
			if options.VersionID = value; value == "" {
				err = did.ErrInvalidOptions.Withf("versionId is empty")
			}
		case name == "versionTime":
			options.VersionTime, err = parseVersionTime(value)
		case name == "noCache":
			options.NoCache, err = parseFlag(name, value)
		case r.TakesLegacyIDs && name == "legacyIds":
			options.LegacyIDs, err = parseFlag(name, value)
		case r.TakesInitialState && (name == "initial-state" || name == "-"+r.Method+"-initial-state"):
			if value == "" || options.InitialState != "" {
				err = did.ErrInvalidDIDURL.Withf("the initial state is empty or given twice")
			}
			options.InitialState = value
		default:
			err = did.ErrFeatureNotSupported.Withf("the parameter %.60q is not supported for did:%s", name, r.Method)
		}
		if err != nil {
			return Options{}, err
		}
	}
	if options.VersionID != "" && options.VersionTime != nil {
		return Options{}, did.ErrInvalidOptions.Withf("versionId and versionTime exclude each other")
	}
	return options, nil
}

func parseVersionTime(text string) (*time.Time, error) {
	// Parsing alone would let a fraction of a second, or a one-digit hour, pass.
	parsed, err := time.Parse(versionTimeLayout, text)
	if err != nil || parsed.Format(versionTimeLayout) != text {
		return nil, did.ErrInvalidOptions.Withf(
			"versionTime is %.60q, but must be UTC in whole seconds, like 2021-05-10T17:00:00Z", text)
	}
	return &parsed, nil
}

func parseFlag(name, value string) (bool, error) {
	if value != "true" && value != "false" {
		return false, did.ErrInvalidOptions.Withf("%s is %.60q, but must be true or false", name, value)
	}
	return value == "true", nil
}
