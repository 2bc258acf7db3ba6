package drivers

import "github.com/didresolver/didresolver/did"

// Fixed returns the result for a document that its DID spells out and that cannot
// change. It is in force at any versionTime, and has no versionId.
func Fixed(document did.Document, options Options) (did.Result, error) {
	if options.VersionID != "" {
		return did.Result{}, did.ErrNotFound.Withf("this kind of DID has no versions")
	}
	return did.Result{Document: document, Evidence: did.Evidence{Source: did.SourceIdentifier}}, nil
}
