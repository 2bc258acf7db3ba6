package peer

import (
	"context"
	"slices"
	"strings"
	"time"

	"github.com/didresolver/didresolver/did"
	"github.com/didresolver/didresolver/drivers"
	"github.com/didresolver/didresolver/internal/codec/jsontree"
	"github.com/didresolver/didresolver/internal/codec/multiformat"
	"github.com/didresolver/didresolver/internal/method/evidence"
	"github.com/didresolver/didresolver/peer/internal/rules"
)

func checkNumalgo1(id did.DID) error {
	if numalgo, rest := split(id); numalgo != '1' || !multiformat.IsHash(rest) {
		return did.ErrInvalidDID.Withf(`a DID with deltas is "did:peer:1" and %s`, hashForm)
	}
	return nil
}

// admittedLog never returns an empty log without an error.
func admittedLog(ctx context.Context, store logReader, id did.DID) ([]rules.LogEntry, error) {
	if err := checkNumalgo1(id); err != nil {
		return nil, err
	}
	log, err := store.Log(ctx, id)
	if err != nil {
		return nil, did.ErrUnavailable.Wrap(err, "the store cannot be read")
	}
	log = slices.DeleteFunc(log, func(entry rules.LogEntry) bool { return entry.Status != rules.Admitted })
	if len(log) == 0 {
		return nil, did.ErrNotFound.Withf(
			"no valid genesis of this DID is stored: import its deltas, or POST them to /1.0/peer/{did}/deltas")
	}
	return log, nil
}

func (d driver) resolveLog(ctx context.Context, id did.DID, options drivers.Options) (did.Result, error) {
	if options.VersionID != "" && new(evidence.Hash).UnmarshalText([]byte(options.VersionID)) != nil {
		return did.Result{}, did.ErrInvalidOptions.Withf(
			"a did:peer versionId is a fragment's SHA-256, in 64 hex digits")
	}
	log, err := admittedLog(ctx, d.store, id)
	if err != nil {
		return did.Result{}, err
	}
	all, err := rules.Read(ctx, id.String(), log)
	if err != nil && ctx.Err() != nil {
		return did.Result{}, did.ErrUnavailable.Wrap(err, "the document was not ready in time")
	} else if err != nil {
		return did.Result{}, did.ErrInternal.Wrap(err, "the store is damaged")
	}
	asked := versionsAsked(all, options)
	if len(asked) == 0 {
		return did.Result{}, did.ErrNotFound.Withf("the DID has no such version")
	}
	document, deactivated := rules.Render(id.String(), all)
	if len(asked) < len(all) {
		document, _ = rules.Render(id.String(), asked)
	} else if deactivated {
		document = jsontree.NewObject().Set("@context", document.Get("@context")).Set("id", id.String())
	}
	metadata := metadataOf(asked, all)
	metadata.Deactivated = deactivated
	return did.Result{
		Document: jsontree.Encode(document), Metadata: metadata, Evidence: did.Evidence{Source: did.SourceStore},
	}, nil
}

func versionsAsked(all []rules.Version, options drivers.Options) []rules.Version {
	switch {
	case options.VersionID != "":
		return all[:1+slices.IndexFunc(all, func(v rules.Version) bool {
			return strings.EqualFold(v.Hash.String(), options.VersionID)
		})]
	case options.VersionTime != nil:
		return slices.DeleteFunc(slices.Clone(all), func(v rules.Version) bool {
			return timeOf(v).After(*options.VersionTime)
		})
	default:
		return all
	}
}

func timeOf(version rules.Version) time.Time { return version.Time.Truncate(time.Second) }

func metadataOf(asked, all []rules.Version) did.Metadata {
	metadata := did.Metadata{Created: timeOf(asked[0])}
	if len(asked) > 1 {
		metadata.Updated = timeOf(slices.MaxFunc(asked, func(a, b rules.Version) int { return a.Time.Compare(b.Time) }))
	}
	// If deltas arrived out of the order of their times, a versionTime can select a set of them that was never the
	// current document here. No versionId names such a set.
	if last := len(asked) - 1; asked[last].Hash == all[last].Hash {
		metadata.VersionID = asked[last].Hash.String()
	}
	for i, version := range all {
		if i == len(asked) || version.Hash != asked[i].Hash {
			metadata.NextUpdate, metadata.NextVersionID = timeOf(version), version.Hash.String()
			break
		}
	}
	return metadata
}
