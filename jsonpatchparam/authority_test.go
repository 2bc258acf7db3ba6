package jsonpatchparam_test

import (
	"errors"
	"io"
	"reflect"
	"testing"

	"github.com/didresolver/didresolver/did"
	"github.com/didresolver/didresolver/jsonpatchparam"
)

const controller = "did:two:controller"

func withMetadata(result did.Result, metadata did.Metadata) did.Result {
	result.Metadata = metadata
	return result
}

func controlled() world {
	return world{subject: documentOf(subject, `,"controller":"`+controller+`"`), controller: documentOf(controller, "")}
}

func TestWhoMaySign(t *testing.T) {
	const stranger, untied, canonical = "neither the subject nor a controller", "must begin with a test of /id", "did:one:canonical"
	w := world{
		subject: withMetadata(documentOf(subject, `,"controller":["`+controller+`","did:two:gone","did:two:unknown"],"alsoKnownAs":["did:two:alias"]`),
			did.Metadata{CanonicalID: canonical, EquivalentID: []string{"did:one:equivalent"}}),
		controller:     documentOf(controller, `,"controller":"did:two:above"`),
		"did:two:gone": withMetadata(documentOf("did:two:gone", ""), did.Metadata{Deactivated: true}),
	}
	for id, canonicalID := range map[string]string{
		"did:two:above": "", "did:two:alias": "", "did:one:neighbour": "", "did:one:twin": canonical, "did:two:twin": canonical,
	} {
		w[id] = withMetadata(documentOf(id, ""), did.Metadata{CanonicalID: canonicalID})
	}
	for _, test := range []struct{ name, patch, byDefault, withAny string }{
		{"subject", patchBy(subject, addNote), "", ""},
		{"canonical id", signed(subject, headerOf(canonical+"#key"), payloadOf(addNote)), "", ""},
		{"equivalent id", signed(subject, headerOf("did:one:equivalent#key"), payloadOf(addNote)), "", ""},
		{"same canonical id", patchBy("did:one:twin", addNote), "", ""},
		{"same canonical id by another method", patchBy("did:two:twin", testID, addNote), stranger, ""},
		{"same method", patchBy("did:one:neighbour", testID, addNote), stranger, ""},
		{"controller", patchBy(controller, testID, addNote), "", ""},
		{"controller without the test", patchBy(controller, addNote), untied, ""},
		{"controller with a late test", patchBy(controller, addNote, testID), untied, ""},
		{"controller with the subject's key", signed(subject, headerOf(controller+"#key"), payloadOf(testID)), "does not verify", "does not verify"},
		{"controller's controller", patchBy("did:two:above", testID, addNote), stranger, ""},
		{"alias", patchBy("did:two:alias", testID, addNote), stranger, ""},
		{"deactivated controller", patchBy("did:two:gone", testID), "is deactivated", "is deactivated"},
		{"unknown controller", patchBy("did:two:unknown", testID), "does not resolve", "does not resolve"},
		{"controller by its own patch", patchBy("did:two:alias", testID, addNote, `{"op":"add","path":"/controller/-","value":"did:two:alias"}`), stranger, ""},
	} {
		for signers, reason := range map[jsonpatchparam.Signers]string{
			"": test.byDefault, jsonpatchparam.ControllerSigners: test.byDefault, jsonpatchparam.AnySigners: test.withAny,
		} {
			ask(t, w.lookUp, signers, "", test.patch).expect(t, test.name+" under "+string(signers), reason)
		}
	}
}

func TestUnknownSettingIsRefused(t *testing.T) {
	if _, err := jsonpatchparam.Wrap(resolverFunc(world{}.lookUp), "Any"); err == nil {
		t.Error("got no error")
	}
}

func TestSubjectIsJudgedBeforeThePatch(t *testing.T) {
	if got := ask(t, world{}.lookUp, "", "", "junk"); !errors.Is(got.err, did.ErrNotFound) {
		t.Errorf("an unknown subject: got %v", got.err)
	}
	gone := withMetadata(documentOf(subject, ""), did.Metadata{Deactivated: true})
	if got := ask(t, world{subject: gone}.lookUp, "", "", patchBy(subject, addNote)); got.err != nil || !reflect.DeepEqual(got.Result, gone) {
		t.Errorf("a deactivated subject: got %s, %v", got.Document, got.err)
	}
}

func TestFormerControllerCannotPatchTheVersionThatListedIt(t *testing.T) {
	next := func(url did.URL) (did.Result, error) {
		if url.DID.String() == subject && len(url.Params) == 0 {
			return documentOf(subject, ""), nil
		}
		return controlled().lookUp(url)
	}
	for _, query := range []string{"versionId=1", "versionTime=2021-05-10T17:00:00Z"} {
		ask(t, next, "", query, patchBy(controller, testID, addNote)).expect(t, query, "neither the subject nor a controller")
	}
}

func TestSignerIsAskedForWithNoParameterButNoCache(t *testing.T) {
	var asked []did.Params
	got := ask(t, func(url did.URL) (did.Result, error) {
		if url.DID.String() == controller {
			asked = append(asked, url.Params)
		}
		return controlled().lookUp(url)
	}, "", "versionId=1&initial-state=x&noCache=true", patchBy(controller, testID, addNote))
	if got.expect(t, "the patch", ""); !reflect.DeepEqual(asked, []did.Params{{"noCache": "true"}}) {
		t.Errorf("asked with %v", asked)
	}
}

func TestSignerThatCannotBeReachedIsNoRefusal(t *testing.T) {
	for kind, want := range map[did.ErrorKind]did.ErrorKind{
		did.ErrUnavailable: did.ErrUnavailable, did.ErrInternal: did.ErrInternal,
		did.ErrFeatureNotSupported: did.ErrFeatureNotSupported,
		did.ErrMethodNotSupported:  did.ErrInvalidDIDURL, did.ErrInvalidDID: did.ErrInvalidDIDURL,
	} {
		got := ask(t, func(url did.URL) (did.Result, error) {
			if url.DID.String() == controller {
				return did.Result{}, kind.Wrap(io.ErrClosedPipe, "it failed")
			}
			return controlled().lookUp(url)
		}, "", "", patchBy(controller, testID))
		if did.KindOf(got.err) != want || got.Document != nil || errors.Is(got.err, io.ErrClosedPipe) != (kind == want) {
			t.Errorf("%s: got %s, %v", kind, got.Document, got.err)
		}
	}
}

func TestSignerThatLagsMarksTheAnswer(t *testing.T) {
	w := controlled()
	w[controller] = did.Result{Document: w[controller].Document, Evidence: did.Evidence{Synced: new(false)}}
	got := ask(t, w.lookUp, "", "", patchBy(controller, testID, addNote))
	if got.expect(t, "the patch", ""); got.Evidence.Synced == nil || *got.Evidence.Synced {
		t.Errorf("the evidence is %+v", got.Evidence)
	}
}

func TestAnswerHasTheLargerCountsOfMissingEvidence(t *testing.T) {
	a, b := did.Evidence{MissingFiles: 5, WaitingOperations: 1}, did.Evidence{MissingFiles: 2, WaitingOperations: 3}
	for _, pair := range [][2]did.Evidence{{a, b}, {b, a}} {
		w := controlled()
		w[subject] = did.Result{Document: w[subject].Document, Evidence: pair[0]}
		w[controller] = did.Result{Document: w[controller].Document, Evidence: pair[1]}
		got := ask(t, w.lookUp, "", "", patchBy(controller, testID, addNote))
		if got.expect(t, "the patch", ""); got.Evidence != (did.Evidence{MissingFiles: 5, WaitingOperations: 3}) {
			t.Errorf("the evidence is %+v", got.Evidence)
		}
	}
}

func TestEmptyPatchKeepsEveryByteAndIsStillMarked(t *testing.T) {
	base := withMetadata(documentOf(subject, `,"z":1.50,"a":"<&>","big":12345678901234567890`), did.Metadata{VersionID: "7"})
	got := ask(t, world{subject: base}.lookUp, "", "", patchBy(subject))
	want := withMetadata(base, did.Metadata{ProposedBy: subject + "#key", Base: &base.Metadata})
	if got.err != nil || !reflect.DeepEqual(got.Result, want) {
		t.Errorf("got %s, %+v, %v", got.Document, got.Metadata, got.err)
	}
}
