package sidetree

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"slices"
	"strconv"
	"strings"

	"github.com/didresolver/didresolver/internal/method"

	"github.com/didresolver/didresolver/sidetree/internal/db"

	"github.com/didresolver/didresolver/did"
	"github.com/didresolver/didresolver/drivers"
	"github.com/didresolver/didresolver/internal/codec/jsontree"
	"github.com/didresolver/didresolver/internal/render/envelope"
	"github.com/didresolver/didresolver/sidetree/internal/protocol"
)

// stored resolves DIDs from what the store holds.
type stored struct {
	store  *db.Store
	config Config
}

func (d stored) Resolve(ctx context.Context, asked did.DID, options drivers.Options) (did.Result, error) {
	id, initial, err := parseQuestion(asked, options.InitialState)
	if err != nil {
		return did.Result{}, err
	}
	operations, coverage, err := d.read(ctx, id)
	if err != nil {
		return did.Result{}, err
	}
	history := rulesOf(id.network).Replay(id.emptyDocument(), operations)
	for _, verdict := range history.Verdicts {
		if verdict.Status == protocol.Ignored {
			d.config.Metrics.Ignored(string(id.method()), string(verdict.Code))
		}
	}
	result, err := resultOf(asked, id, initial, history, options)
	if errors.Is(err, did.ErrNotFound) {
		return did.Result{}, d.explainAbsence(id, coverage, err)
	} else if err != nil {
		return did.Result{}, err
	}
	result.Evidence.MissingFiles, result.Evidence.WaitingOperations = coverage.MissingFiles, waitingIn(history, initial)
	return result, nil
}

// read counts the missing files first, so that no file passes for held that the operations still lack.
func (d stored) read(ctx context.Context, id identifier) (operations []protocol.Operation, coverage db.Coverage, err error) {
	if coverage, err = d.store.Coverage(ctx, id.network); err == nil {
		err = d.store.EachOperation(ctx, id.network, id.suffix, func(op protocol.Operation) { operations = append(operations, op) })
		slices.SortFunc(operations, func(a, b protocol.Operation) int {
			return cmp.Or(cmp.Compare(a.Position, b.Position), cmp.Compare(a.Ordinal, b.Ordinal))
		})
	}
	if err != nil {
		return nil, coverage, method.StoreFailure(err)
	}
	coverage.IsEmpty = coverage.IsEmpty && len(operations) == 0
	return operations, coverage, nil
}

// waitingIn counts the operations that may change the present state, which for an unpublished DID is its long form's.
func waitingIn(history protocol.History, initial *protocol.State) int64 {
	if len(history.Versions) == 0 && initial != nil {
		return history.WaitingOn(*initial)
	}
	return history.WaitingOn(history.Current)
}

func resultOf(asked did.DID, id identifier, initial *protocol.State, history protocol.History, options drivers.Options) (did.Result, error) {
	count, err := versionsUpTo(history.Versions, options)
	if err != nil {
		return did.Result{}, err
	}

	result := did.Result{Evidence: did.Evidence{Source: did.SourceStore}}
	var state protocol.State
	switch {
	case count > 0:
		version := history.Versions[count-1]
		if state = history.Current; count < len(history.Versions) {
			state = version.State()
		}
		result.Metadata = did.Metadata{Created: history.Created, VersionID: versionID(version), CanonicalID: id.canonical()}
		if version.Updated() {
			result.Metadata.Updated = version.Time
		}
	case initial != nil:
		state = *initial
		if len(history.Versions) == 0 {
			result.Evidence.Source = did.SourceIdentifier
		}
	case len(history.Versions) > 0:
		return did.Result{}, did.ErrNotFound.Withf("the DID was not yet published at that time")
	default:
		return did.Result{}, notPublished(history)
	}
	if count < len(history.Versions) {
		next := history.Versions[count]
		result.Metadata.NextUpdate, result.Metadata.NextVersionID = next.Time, versionID(next)
	}
	if id.payload != "" {
		result.Metadata.EquivalentID = []string{id.canonical()}
	}
	result.Metadata.Deactivated = history.Current.Deactivated
	result.Metadata.Method = methodMetadata(state, count > 0)
	result.Document = state.Document.Render(asked.String())
	return result, nil
}

func parseQuestion(asked did.DID, parameter string) (id identifier, initial *protocol.State, err error) {
	if id, err = parseIdentifier(asked); err == nil {
		initial, err = initialState(id, parameter)
	}
	return id, initial, err
}

// initialState returns nil if neither the DID nor the parameter spells one out. It
// is checked even for a published DID, since the answer's id repeats it.
func initialState(id identifier, parameter string) (*protocol.State, error) {
	payload, kind, what := id.payload, did.ErrInvalidDID, "long form"
	switch {
	case payload != "" && parameter != "":
		return nil, did.ErrInvalidDIDURL.Withf("a long-form DID takes no initial-state parameter")
	case parameter != "":
		payload, kind, what = parameter, did.ErrInvalidDIDURL, "initial state"
	case payload == "":
		return nil, nil //nolint:nilnil // A short form has none, and that is no fault.
	}
	state, err := rulesOf(id.network).InitialState(id.suffix, payload)
	if err != nil {
		return nil, kind.Withf("the %s is not valid: %v", what, err)
	}
	return &state, nil
}

// versionsUpTo returns how many versions there are up to and including the one asked for.
func versionsUpTo(versions []protocol.Version, options drivers.Options) (int, error) {
	switch {
	case options.VersionID != "":
		if strings.Trim(options.VersionID, "0123456789") != "" {
			return 0, did.ErrInvalidOptions.Withf("a Sidetree versionId is height * 1000000 + index, in decimal")
		}
		i := slices.IndexFunc(versions, func(v protocol.Version) bool { return versionID(v) == options.VersionID })
		if i < 0 && len(versions) > 0 {
			return 0, did.ErrNotFound.Withf("the DID has no version %.60s", options.VersionID)
		} else if i < 0 {
			return 0, did.ErrNotFound.Withf("no version of the DID is published")
		}
		return i + 1, nil
	case options.VersionTime != nil:
		// Block times can run backwards, and a version needs all that came before it.
		if i := slices.IndexFunc(versions, func(v protocol.Version) bool { return v.Time.After(*options.VersionTime) }); i >= 0 {
			return i, nil
		}
	}
	return len(versions), nil
}

func versionID(version protocol.Version) string {
	return strconv.FormatInt(int64(version.Position), 10)
}

func notPublished(history protocol.History) error {
	for _, verdict := range history.Verdicts {
		if verdict.Operation.Type == protocol.Create {
			return did.ErrNotFound.Withf("the DID's create at height %d does not count: %s",
				verdict.Operation.Position.Height(), verdict.Reason)
		}
	}
	return did.ErrNotFound.Withf("no batch that is held creates this DID")
}

// explainAbsence says how much a "not found" is worth. Without a source and without any evidence
// it is worth nothing, since nobody has looked, and it is not said at all.
func (d stored) explainAbsence(id identifier, coverage db.Coverage, notFound error) error {
	detail := envelope.Detail(notFound)
	if network := d.config.Networks[id.network]; network.BitcoinURL == "" && network.UpstreamURL == "" {
		remedy := fmt.Sprintf("set %s or %s, import an archive, or ask for the DID's long form",
			variable(id.network, "BITCOIN_URL"), variable(id.network, "UPSTREAM_URL"))
		if coverage.IsEmpty {
			return did.ErrFeatureNotSupported.Withf("this resolver knows nothing of did:%s: %s", id.network, remedy)
		}
		detail += "; no ledger is followed: " + remedy
	}
	if coverage.MissingFiles > 0 {
		detail += fmt.Sprintf("; it may be in a file that is missing (missingFiles: %d)", coverage.MissingFiles)
	}
	return did.ErrNotFound.Withf("%s", detail)
}

func methodMetadata(state protocol.State, published bool) []byte {
	method := jsontree.NewObject().Set("published", published)
	if state.RecoveryCommitment != "" {
		method.Set("recoveryCommitment", state.RecoveryCommitment)
	}
	if state.UpdateCommitment != "" {
		method.Set("updateCommitment", state.UpdateCommitment)
	}
	return jsontree.Encode(method)
}
