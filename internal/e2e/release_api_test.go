package e2e

import (
	"context"
	"strings"
	"testing"

	"github.com/didresolver/didresolver/did"
	"github.com/didresolver/didresolver/drivers"
	"github.com/didresolver/didresolver/factom"
	"github.com/didresolver/didresolver/peer"
	"github.com/didresolver/didresolver/sidetree"
)

// The functions that are called here had an internal or unexported type in their signatures in the first release.
// Another module could still call them in these ways, which name no such type, so these ways must keep working.

type longForms map[string]string

func (l longForms) AddPeerLongForm(_ context.Context, short, long string) (bool, error) {
	l[short] = long
	return true, nil
}

func TestReleasedPeerFunctionsWorkWithoutAStore(t *testing.T) {
	id, err := did.Parse("did:peer:2.Vz6MkhsSrSTqWrkHBTrMcXWEBEsb39SvWuiG8kn9fRteGLJDw")
	if err != nil {
		t.Fatal(err)
	}
	result, err := peer.NewDriver(nil).Resolve(t.Context(), id, drivers.Options{})
	if err != nil || !strings.Contains(string(result.Document), id.String()) {
		t.Errorf("NewDriver: got %s, %v", result.Document, err)
	}
	history, err := peer.NewHistorian(nil).History(t.Context(), id, did.Page{})
	if err != nil || history.DID != id {
		t.Errorf("NewHistorian: got %+v, %v", history, err)
	}
	stored := longForms{}
	short, isNew, err := peer.StoreLongForm(t.Context(), stored, id)
	if err != nil || !isNew || !strings.HasPrefix(short.String(), "did:peer:3") || stored[short.String()] != id.String() {
		t.Errorf("StoreLongForm: got %s, %t, %v, and stored %v", short, isNew, err, stored)
	}
}

func TestReleasedFieldsOfInternalTypesCanBeRead(t *testing.T) {
	digits := strings.Repeat("ab", 32)
	id, err := did.Parse("did:factom:testnet:" + digits)
	if err != nil {
		t.Fatal(err)
	}
	chain, err := factom.ChainOf(id)
	if err != nil || chain.Network != "testnet" || chain.ID.String() != digits || chain.ID[31] != 0xab {
		t.Errorf("ChainOf: got %+v, %v", chain, err)
	}
	if version := sidetree.Indexer().Version; version < 1 {
		t.Errorf("Indexer: got the version %d", version)
	}
}
