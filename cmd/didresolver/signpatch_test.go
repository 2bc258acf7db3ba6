package main

import (
	"crypto/sha256"
	"encoding/binary"
	"strings"
	"testing"
	"unicode/utf16"

	"github.com/didresolver/didresolver/internal/codec/multiformat"
	st "github.com/didresolver/didresolver/internal/testkit/sidetreetest"
)

const notePatch = "[\n{\"op\": \"add\", \"path\": \"/note\", \"value\": \"proposed é\"}\n]\n"

// secretJWK returns the private half of st.NewKey(seed).
func secretJWK(seed string) string {
	secret := sha256.Sum256([]byte(seed))
	return string(st.Canonical(st.NewKey(seed).With("d", st.Encode(secret[:])).JWK())) + "\n"
}

func unpublishedWithKey(name string) st.Operation {
	return st.Create(st.NewKey("recovery"), st.NewKey("update"), st.AddKey(name, "authentication"))
}

// expectApplied signs without a warning, and finds want in what the printed URL resolves to.
func (d desk) expectApplied(want, subject, patch, key string, flags ...string) {
	d.t.Helper()
	got := d.run(append([]string{"sign-patch", subject, d.write("patch", patch), "--key", d.write("key", key)}, flags...)...)
	got.expect(0, "signedIetfJsonPatch=", "")
	d.run("resolve", got.stdout).expect(0, want, "")
}

func TestSignPatchReadsFilesAsEditorsSaveThem(t *testing.T) {
	windows := func(text string) string { return "\uFEFF" + strings.ReplaceAll(text, "\n", "\r\n") }
	wide := func(order binary.AppendByteOrder) func(string) string {
		return func(text string) string {
			var data []byte
			for _, unit := range utf16.Encode([]rune(windows(text))) {
				data = order.AppendUint16(data, unit)
			}
			return string(data)
		}
	}
	d, id := newDesk(t), unpublishedWithKey("key").LongForm(st.ION)
	for _, save := range []func(string) string{strings.TrimSpace, windows, wide(binary.LittleEndian), wide(binary.BigEndian)} {
		d.expectApplied(`"note": "proposed \u00e9"`, windows(id+"\n"), save(notePatch), save(secretJWK("key")))
	}
}

func TestSignPatchFindsTheKey(t *testing.T) {
	d, create := newDesk(t), unpublishedWithKey("old")
	id := create.DID(st.ION)
	by := func(name string) string { return `"proposedBy": "` + id + "#" + name + `"` }
	d.expectApplied(by("old"), id+"?initial-state="+create.Payload(), `{"ietf-json-patch":`+notePatch+`}`, secretJWK("old"))

	update := st.Update(create.Suffix, st.NewKey("update"), st.NewKey("next"), st.AddKey("new", "authentication"))
	d.reading(st.Archive(st.NewBatch(st.ION, 10, create).Write().Records()...)+
		st.Archive(st.NewBatch(st.ION, 20, update).Write().Records()...)).run("import", "-").expect(0, "Imported", "")
	d.expectApplied(by("new"), id, notePatch, secretJWK("new"), "--kid", "new")
	d.expectApplied(by("new"), id+"?versionId=10000000", notePatch, secretJWK("new"))
	d.expectApplied(by("new"), id+"?verificationRelationship=authentication#old", notePatch, secretJWK("new"))

	addService := `[{"op":"add","path":"/service","value":[{"id":"#hub","type":"Hub","serviceEndpoint":"https://example.com"}]}]`
	d.expectApplied("https://example.com/file#part", id+"?service=hub&relativeRef=file#part", addService, secretJWK("new"))

	body := multiformat.Base58BTC([]byte("\x80\x04" + `{"controller":"` + id + `"}`))
	d.expectApplied(by("new"), "did:peer:4"+multiformat.Hash([]byte(body))+":"+body, notePatch, secretJWK("new"))
}

func TestSignPatchStopsOrWarnsOfMistakes(t *testing.T) {
	d, id := newDesk(t), unpublishedWithKey("key").LongForm(st.ION)
	sign := func(subject, patch, key string, flags ...string) outcome {
		return d.run(append([]string{"sign-patch", subject, d.write("patch", patch), "--key", d.write("key", key)}, flags...)...)
	}
	key, stranger := secretJWK("key"), secretJWK("stranger")
	sign(id, notePatch, stranger).expect(2, "", "give --kid")
	sign(id, notePatch, stranger, "--kid", "key").expect(0, id+"?", "the signature does not verify")
	sign("did:example:123", notePatch, key, "--kid", "key").expect(0, "did:example:123?", "would not apply")
	sign(id, `[{"op":"remove","path":"/missing"}]`, key).expect(0, id+"?", "does not apply")
	sign(id+"?signedIetfJsonPatch=x", notePatch, key).expect(5, "", "do not chain")
	sign(id, `{"op":"remove","path":"/service"}`, key).expect(1, "", "array of operations")
	sign(id, `[{"op":"merge","path":"/a"}]`, key).expect(1, "", "merge")
	sign(id, notePatch, string(st.Canonical(st.NewKey("key").JWK()))).expect(1, "", "not a private JWK")
}
