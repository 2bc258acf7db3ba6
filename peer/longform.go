package peer

import (
	"bytes"
	"errors"
	"fmt"
	"slices"
	"strings"

	"github.com/didresolver/didresolver/did"
	"github.com/didresolver/didresolver/drivers"
	"github.com/didresolver/didresolver/internal/codec/jsontree"
	"github.com/didresolver/didresolver/internal/codec/multiformat"
	"github.com/didresolver/didresolver/internal/render/diddoc"
)

const jsonCodec = "\x80\x04"

// A longForm is a DID that spells out its document, and has a hash as its short form.
type longForm struct {
	long, short string
	// document lacks id, the alias and its keys' default controllers.
	document *jsontree.Object
	earlier  []earlierID
}

func parseLongForm(id did.DID) (form longForm, err error) {
	switch numalgo, rest := split(id); {
	case numalgo == '2':
		form, err = parseNumalgo2(rest)
	case numalgo == '4' && strings.Contains(rest, ":"):
		form, err = parseNumalgo4(rest)
	default:
		err = errors.New("only a did:peer:2 and a did:peer:4 with its document are long forms")
	}
	if err != nil {
		return form, did.ErrInvalidDID.Withf("%v", err)
	}
	return form, nil
}

func isLongFormOf(long, short string) bool {
	id, err := did.Parse(long)
	if err != nil {
		return false
	}
	form, err := parseLongForm(id)
	return err == nil && form.short == short
}

// parseNumalgo4 takes all that follows "did:peer:4".
func parseNumalgo4(rest string) (longForm, error) {
	hash, body, _ := strings.Cut(rest, ":")
	form := longForm{long: "did:peer:4" + rest, short: "did:peer:4" + hash}
	if multiformat.Hash([]byte(body)) != hash {
		return form, errors.New("the hash is not that of the encoded document")
	}
	data, err := multiformat.DecodeBase58BTC(body)
	text, isJSON := bytes.CutPrefix(data, []byte(jsonCodec))
	if err == nil && !isJSON {
		err = errors.New("not marked as JSON by its multicodec")
	}
	if err == nil {
		form.document, err = diddoc.ParseWritten(text)
	}
	switch _, isList := form.document.Array("alsoKnownAs"); {
	case err != nil:
		return form, fmt.Errorf("the document is %w", err)
	case form.document.Has("id"):
		return form, errors.New("the encoded document must not have an id")
	case !isList && form.document.Get("alsoKnownAs") != nil:
		return form, errors.New("the document's alsoKnownAs is not a list")
	}
	return form, nil
}

// resolve answers under one of the two DIDs. It may change the form's document.
func (f longForm) resolve(id, alias string, options drivers.Options) (did.Result, error) {
	if options.LegacyIDs && len(f.earlier) > 0 {
		f.useLegacyIDs(id)
	}
	document, err := f.render(id, alias)
	if err != nil {
		return did.Result{}, err
	}
	result, err := drivers.Fixed(document, options)
	if err == nil {
		result.Aliases = f.aliases()
	}
	return result, err
}

// render returns the document under one of its two DIDs, with the other as an alias.
func (f longForm) render(id, alias string) (did.Document, error) {
	document := jsontree.NewObject().Set("id", id).Merge(f.document)
	aliases, _ := document.Array("alsoKnownAs")
	document.Set("alsoKnownAs", append(slices.Clip(aliases), alias))
	diddoc.FillControllers(document, id)
	// The tree shares one copy of the DID among all keys, but its text would repeat the DID for each.
	if err := diddoc.CheckSize(len(id) * countControlledBy(id, document)); err != nil {
		return nil, err
	}
	text := jsontree.Encode(document)
	return text, diddoc.CheckSize(len(text))
}

func countControlledBy(id string, document *jsontree.Object) (count int) {
	for _, list := range diddoc.KeyLists() {
		for _, key := range (diddoc.Document{Object: document}).Entries(list) {
			if key.Get("controller") == id {
				count++
			}
		}
	}
	return count
}
