package e2e

import (
	"errors"
	"regexp"
	"slices"
	"strings"
	"testing"

	"github.com/didresolver/didresolver"
	"github.com/didresolver/didresolver/did"
	st "github.com/didresolver/didresolver/internal/testkit/sidetreetest"
	"github.com/didresolver/didresolver/registrar"
	"github.com/didresolver/didresolver/sidetree"
)

func TestOwnLedgerGoesOnOnlyWithItsKey(t *testing.T) {
	keyDir := t.TempDir()
	o, original := newSidetreeWriter(t, didresolver.Config{KeyDir: keyDir})
	id := o.create("sidetree", registrar.Change{})
	o.update(id, addingService("a"))
	lines := slices.Collect(strings.Lines(original.exported()))
	slices.Reverse(lines[1 : len(lines)-1])
	archive := strings.Join(lines, "")

	copied := owner{t: t, resolver: vaultOf(t, archive, archive).Resolver}
	if evidence := copied.shows(id, "service: a").Evidence; evidence.Source != did.SourceStore || evidence.Synced != nil {
		t.Errorf("a copy claims %+v", evidence)
	}
	_, err := copied.resolver.Create(t.Context(), "sidetree", registrar.Change{}, copied.options)
	if ids, _ := copied.resolver.List(t.Context()); !errors.Is(err, didresolver.ErrConfig) || !strings.Contains(err.Error(), "can only be read") || len(ids) > 0 {
		t.Errorf("got %v, %v", ids, err)
	}

	restored := newVault(t, didresolver.Config{KeyDir: keyDir, Writer: sidetree.Writer{Network: "sidetree"}}, archive)
	restored.expectSameAs(original, did.URL{DID: id})
	owner{t: t, resolver: restored.Resolver}.update(id, addingService("b"))
	original.load(restored.exported())
	o.shows(id, "service: a b")

	// Both copies now write a block at one height.
	o.update(id, addingService("c"))
	owner{t: t, resolver: restored.Resolver}.update(id, addingService("d"))
	if _, err := original.Import(t.Context(), strings.NewReader(restored.exported())); err == nil || !strings.Contains(err.Error(), "contradicts") {
		t.Errorf("got %v", err)
	}
}

func TestAlteredLedgerIsNotImported(t *testing.T) {
	o, v := newSidetreeWriter(t, didresolver.Config{})
	id := o.create("sidetree", registrar.Change{})
	o.update(id, addingService("a"))
	o.update(id, addingService("b"))
	archive := v.exported()
	replaced := func(pattern, by string) string { return regexp.MustCompile(pattern).ReplaceAllString(archive, by) }
	for words, altered := range map[string]string{
		"height 1 is not signed":       replaced(`"time":"\d{4}`, `"time":"2001`),
		"not signed by the ledger":     replaced(`.*"sidetree.ledger".*\n`, ""),
		"height 3 does not follow":     replaced(`.*"sidetree.witness-block","height":2.*\n`, ""),
		"height 2 has lost its anchor": replaced(`.*"sidetree.anchor".*"height":2.*\n`, ""),
	} {
		if _, err := vaultOf(t).Import(t.Context(), strings.NewReader(altered)); err == nil || !strings.Contains(err.Error(), words) {
			t.Errorf("%s: got %v", words, err)
		}
	}
}

func TestOwnLedgerBesideOtherEvidence(t *testing.T) {
	imported := func(heights ...int64) (archive string) {
		for _, height := range heights {
			batch := st.NewBatch(st.Sidetree, height, st.Create(st.NewKey("r"), st.NewKey("u"))).Write()
			batch.Anchor.Time = st.BlockTime(0)
			archive += st.Archive(batch.Records()...)
		}
		return archive
	}
	o, v := newSidetreeWriter(t, didresolver.Config{})
	id := o.create("sidetree", registrar.Change{})
	for _, step := range []struct {
		heights []int64
		next    int64
	}{{[]int64{1, 2}, 3}, {[]int64{700}, 701}, {[]int64{702, 703, 1<<32 - 1}, 704}} {
		v.load(imported(step.heights...))
		o.update(id, addingService("s"))
		if got := *o.shows(id).Evidence.Height; got != step.next {
			t.Errorf("after %v the ledger is at %d", step.heights, got)
		}
	}

	other, otherVault := newSidetreeWriter(t, didresolver.Config{})
	theirs := other.create("sidetree", addingService("theirs"))
	v.load(otherVault.exportedDID(theirs))
	o.shows(theirs, "service: theirs")
	onBitcoin := `{"kind":"sidetree.ledger","network":"sidetree","settings":"chain=0 genesis=0"}`
	for words, archive := range map[string]string{"another's ledger": otherVault.exported(), "on Bitcoin": onBitcoin} {
		if _, err := v.Import(t.Context(), strings.NewReader(archive)); err == nil || !strings.Contains(err.Error(), words) {
			t.Errorf("%s: got %v", words, err)
		}
	}
	result, err := vaultOf(t, onBitcoin).Create(t.Context(), "sidetree", registrar.Change{}, registrar.Options{})
	if err != nil || !strings.Contains(result.Pending, "not published") {
		t.Errorf("got %+v, %v", result, err)
	}
}

// An import can spend the key that a queued operation was checked against.
func TestQueuedOperationThatLosesItsKeyIsNotAnchored(t *testing.T) {
	key := st.NewKey
	create := st.Create(key("r"), key("u"), st.AddKey("k"))
	other := st.Create(key("r2"), key("u2"), st.AddKey("k"))
	v := newVault(t, didresolver.Config{Writer: sidetree.Writer{Network: "sidetree"}},
		st.Archive(st.NewBatch(st.Sidetree, 1, create, other).Write().Records()...))
	for _, op := range []st.Operation{
		st.Update(create.Suffix, key("u"), key("next"), st.AddService("queued")),
		st.Update(other.Suffix, key("u2"), key("next"), st.AddService("queued")),
	} {
		if _, err := v.SubmitSidetreeOperation(t.Context(), op.Request()); err != nil {
			t.Fatal(err)
		}
	}
	v.load(st.Archive(st.NewBatch(st.Sidetree, 2, st.Update(create.Suffix, key("u"), key("rival"), st.AddService("rival")),
		st.Update(other.Suffix, key("junk"), key("rival"))).Write().Records()...))
	o := owner{t: t, resolver: v.Resolver}
	o.create("sidetree", registrar.Change{})
	o.shows(v.url(other.DID(st.Sidetree)).DID, "service: queued")
	history, err := v.History(t.Context(), v.url(create.DID(st.Sidetree)).DID, did.Page{})
	networks, _ := v.Networks(t.Context())
	if err != nil || len(history.Events) != 2 || networks[2].Writer.Queued != 0 {
		t.Errorf("got %+v, %+v, %v", history.Events, networks[2].Writer, err)
	}
}

func TestWriterAcceptsNothingOnceItsStoreHasAnothersLedger(t *testing.T) {
	o, theirs := newSidetreeWriter(t, didresolver.Config{})
	o.create("sidetree", registrar.Change{})
	for _, archive := range []string{theirs.exported(), `{"kind":"sidetree.ledger","network":"sidetree","settings":"chain=0"}`} {
		v := newVault(t, didresolver.Config{Writer: sidetree.Writer{Network: "sidetree"}}, archive)
		_, err := v.SubmitSidetreeOperation(t.Context(), st.Create(st.NewKey("r"), st.NewKey("u")).Request())
		if !errors.Is(err, did.ErrUnavailable) {
			t.Errorf("got %v", err)
		}
	}
}
