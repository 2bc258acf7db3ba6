package drivers

import (
	"context"

	"github.com/didresolver/didresolver/did"
	"github.com/didresolver/didresolver/internal/diddoc"
	"github.com/didresolver/didresolver/internal/jsontree"
)

// Dereferencing returns a resolver that gets a document from next and then picks
// from it what the DID URL points to.
func Dereferencing(next Resolver) Resolver { return dereferencer{next} }

type dereferencer struct {
	next Resolver
}

func (d dereferencer) Resolve(ctx context.Context, url did.URL) (did.Result, error) {
	fragment := url.Fragment
	url.Fragment = ""
	result, err := d.next.Resolve(ctx, url)
	// That the DID is deactivated says more than that its stub has no such key.
	isStub := result.Metadata.Deactivated && result.Metadata.NextVersionID == ""
	if err != nil || fragment == "" || isStub {
		return result, err
	}
	document, err := diddoc.Parse(result.Document)
	if err != nil {
		return did.Result{}, did.ErrInvalidDIDDocument.Withf("%v", err)
	}
	entry, err := document.Find("#"+fragment, append(diddoc.KeyLists(), diddoc.ServiceList)...)
	if err != nil {
		return did.Result{}, did.ErrInvalidDIDURL.Withf("the fragment %.60q is ambiguous: %v", fragment, err)
	}
	if entry == nil {
		return did.Result{}, did.ErrNotFound.Withf("the document has no key or service %.60q", "#"+fragment)
	}
	result.Selected = jsontree.Encode(entry)
	return result, nil
}
