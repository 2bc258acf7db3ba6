package drivers

import (
	"bytes"
	"cmp"
	"context"
	"slices"

	"github.com/didresolver/didresolver/did"
	"github.com/didresolver/didresolver/internal/codec/jsontree"
	"github.com/didresolver/didresolver/internal/concurrent"
	"github.com/didresolver/didresolver/internal/render/diddoc"
)

// Dereferencing returns a resolver that gets a document from next, rewrites it as
// transformKeys and expandRelativeUrls ask, and picks from it what service,
// serviceType, relativeRef and the fragment point to.
func Dereferencing(next Resolver) Resolver { return dereferencer{next, concurrent.NewBudget()} }

type dereferencer struct {
	next   Resolver
	budget *concurrent.Budget
}

func (d dereferencer) Resolve(ctx context.Context, url did.URL) (did.Result, error) {
	s, url, err := cutSelection(url)
	if err != nil {
		return did.Result{}, err
	}
	result, err := d.next.Resolve(ctx, url)
	// A deactivated DID's last document has no keys or services. The caller is better served
	// by learning of the deactivation than by "not found", so nothing is selected from it.
	if result.Metadata.Deactivated && result.Metadata.NextVersionID == "" {
		s = selection{expandsIDs: s.expandsIDs}
	}
	if err != nil || s == (selection{}) {
		return result, err
	}
	leave, err := d.budget.EnterToGrow(ctx, len(result.Document), s.sizeOfWork(result.Document, url))
	if err != nil {
		return did.Result{}, err
	}
	defer leave()
	spellings, _ := d.next.(Canonicalizer)
	if err := s.applyTo(&result, spellings); err != nil {
		return did.Result{}, err
	}
	return result, nil
}

// sizeOfWork estimates the bytes that a document can grow to. Expansion repeats the DID for each relative id, and
// relativeRef is repeated for each endpoint, so at most both are added to each string.
func (s selection) sizeOfWork(document did.Document, url did.URL) int {
	repeated := s.referenceSize
	if s.relativeRef != nil {
		repeated += len(s.fragment)
	}
	if s.expandsIDs {
		repeated += len(url.DID.String())
	}
	if repeated == 0 {
		return len(document)
	}
	quoted := bytes.Count(document, []byte(`"`)) / 2
	return max(len(document), int(min(int64(len(document))+int64(quoted)*int64(repeated), diddoc.MaxSize)))
}

func (s selection) applyTo(result *did.Result, spellings Canonicalizer) error {
	document, err := diddoc.Parse(result.Document)
	if err != nil {
		return did.ErrInvalidDIDDocument.Withf("%v", err)
	}
	document.Spellings = spellings
	if s, err = s.withoutAliases(document, result.Aliases); err != nil {
		return err
	}
	if s.keyForm != "" {
		document.TransformKeys(s.keyForm)
	}
	if s.expandsIDs {
		if err := document.ExpandIDs(); err != nil {
			return err
		}
	}
	if s.picksServices() {
		if result.ServiceURLs, err = s.pickServices(document); err != nil {
			return err
		}
	}
	if s.keyForm != "" || s.expandsIDs || s.picksServices() {
		result.Document = jsontree.Encode(document.Object)
		if err := diddoc.CheckText(result.Document); err != nil {
			return err
		}
	}
	if s.fragment != "" && s.relativeRef == nil {
		result.Selected, err = s.pickFragment(document)
	}
	return err
}

// pickServices leaves only the chosen services in the document, and returns their URLs.
func (s selection) pickServices(document diddoc.Document) (urls []string, err error) {
	wanted := document.Normal(s.service)
	chosen := slices.DeleteFunc(document.Entries(diddoc.ServiceList), func(service *jsontree.Object) bool {
		id, _ := service.Text("id")
		return s.service != "" && document.Normal(id) != wanted ||
			s.serviceType != "" && !slices.Contains(diddoc.Texts(service, "type"), s.serviceType)
	})
	if len(chosen) == 0 {
		return nil, did.ErrNotFound.Withf("the document has no such service")
	}
	document.Set(diddoc.ServiceList, jsontree.ArrayOf(chosen))
	return s.serviceURLs(chosen)
}

func (s selection) pickFragment(document diddoc.Document) ([]byte, error) {
	id := cmp.Or(s.aliasedID, "#"+s.fragment)
	entry, err := document.Find(id, append(diddoc.KeyLists(), diddoc.ServiceList)...)
	if err != nil {
		return nil, did.ErrInvalidDIDURL.Withf("the fragment %.60q is ambiguous: %v", s.fragment, err)
	}
	if entry == nil {
		return nil, did.ErrNotFound.Withf("the document has no key or service %.60q", id)
	}
	if s.requiredRelationship != "" {
		if _, err := document.KeyFor(s.requiredRelationship, id); err != nil {
			return nil, did.ErrInvalidDIDURL.Withf("%.60q does not meet verificationRelationship: %v", id, err)
		}
	}
	return jsontree.Encode(entry), nil
}
