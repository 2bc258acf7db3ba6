package sidetree

import (
	"context"
	"errors"
	"fmt"

	"github.com/didresolver/didresolver/did"
	"github.com/didresolver/didresolver/drivers"
	"github.com/didresolver/didresolver/internal/method"
	"github.com/didresolver/didresolver/internal/render/envelope"
	"github.com/didresolver/didresolver/sidetree/internal/db"
)

// covered adds to a DID's answer what the store lacks of its whole network. That changes with
// evidence of other DIDs, so it stands in front of the cache.
type covered struct {
	stored *stored
	cached drivers.Driver
}

func (c covered) Resolve(ctx context.Context, asked did.DID, options drivers.Options) (did.Result, error) {
	id, err := parseIdentifier(asked)
	if err != nil {
		return did.Result{}, err
	}
	// The missing files are counted first, so that no file passes for held that the answer still lacks.
	coverage, err := c.stored.store.Coverage(ctx, id.network)
	if err != nil {
		return did.Result{}, method.StoreFailure(err)
	}
	result, err := c.cached.Resolve(ctx, asked, options)
	if errors.Is(err, did.ErrNotFound) {
		return did.Result{}, c.stored.explainAbsence(id, coverage, err)
	} else if err != nil {
		return did.Result{}, err
	}
	result.Evidence.MissingFiles = coverage.MissingFiles
	c.stored.ledger.vouchFor(&result.Evidence, id.network, coverage.Witness)
	return result, nil
}

// explainAbsence says how much a "not found" is worth. Without a source and without any evidence
// it is worth nothing, since nobody has looked, and it is not said at all.
func (d *stored) explainAbsence(id identifier, coverage db.Coverage, notFound error) error {
	detail := envelope.Detail(notFound)
	var basis did.Evidence
	d.ledger.vouchFor(&basis, id.network, coverage.Witness)
	network := d.config.Networks[id.network]
	if network.BitcoinURL == "" && network.UpstreamURL == "" && basis.Source != did.SourceNode {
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
