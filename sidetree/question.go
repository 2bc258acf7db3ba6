package sidetree

import (
	"context"
	"slices"
	"strconv"
	"strings"

	"github.com/didresolver/didresolver/did"
	"github.com/didresolver/didresolver/drivers"
	"github.com/didresolver/didresolver/internal/method"
	"github.com/didresolver/didresolver/sidetree/internal/protocol"
)

func (d *stored) parseQuestion(
	ctx context.Context, asked did.DID, parameter string,
) (id identifier, initial *protocol.State, err error) {
	if id, err = parseIdentifier(asked); err != nil || id.payload == "" && parameter == "" {
		return id, nil, err
	}
	schedule, err := d.store.RecentSchedule(ctx, id.network)
	if err != nil {
		return id, nil, method.StoreFailure(err)
	}
	initial, err = initialState(schedule, id, parameter)
	return id, initial, err
}

// initialState returns nil if neither the DID nor the parameter spells one out. It
// is checked even for a published DID, since the answer's id repeats it.
func initialState(schedule protocol.Schedule, id identifier, parameter string) (*protocol.State, error) {
	payload, kind, what := id.payload, did.ErrInvalidDID, "long form"
	switch {
	case payload != "" && parameter != "":
		return nil, did.ErrInvalidDIDURL.Withf("a long-form DID takes no initial-state parameter")
	case parameter != "":
		payload, kind, what = parameter, did.ErrInvalidDIDURL, "initial state"
	case payload == "":
		return nil, nil //nolint:nilnil // A short form has none, and that is no fault.
	}
	state, err := schedule.InitialState(id.network, id.suffix, payload)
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
		isLater := func(v protocol.Version) bool { return v.Time.After(*options.VersionTime) }
		if i := slices.IndexFunc(versions, isLater); i >= 0 {
			return i, nil
		}
	}
	return len(versions), nil
}

func versionID(version protocol.Version) string {
	return strconv.FormatInt(int64(version.Position), 10)
}
