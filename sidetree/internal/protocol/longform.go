package protocol

import (
	"bytes"
	"encoding/base64"
	"errors"
	"fmt"
	"strings"

	"github.com/didresolver/didresolver/internal/codec/jsontree"
	"github.com/didresolver/didresolver/sidetree/internal/document"
)

// A hashed value is JSON together with the bytes that its hash is taken over.
type hashed struct {
	value any
	text  []byte
}

// InitialState verifies the payload of a long-form DID, or of an initial-state parameter, against the DID's
// suffix, and returns the state that it encodes (§ Long-Form DID URIs).
//
// The specification's payload is canonical JSON in base64url. The format of mid-2020 is accepted too, since such
// DIDs are still in use: the suffix data and the delta in base64url, with a dot between them.
func (r Rules) InitialState(suffix, payload string) (State, error) {
	split := splitCanonical
	if strings.Contains(payload, ".") {
		split, r.LongFormMustMatch = splitDotted, true
	}
	suffixPart, deltaPart, err := split(payload)
	if err != nil {
		return State{}, err
	}
	if hashOf(suffixPart.text) != suffix {
		return State{}, errors.New("the suffix data does not hash to the DID's suffix")
	}
	// The hashes cover the snake_case names of 2020, so only the parsed values are renamed, not the hashed text.
	if old, _ := suffixPart.value.(*jsontree.Object); old.Has("delta_hash") {
		r.Patches, r.LongFormMustMatch = document.LongForm2020, true
		suffixPart.value, deltaPart.value = fromSnakeCase(old), fromSnakeCase(deltaPart.value)
	}
	data, err := r.parseSuffixData(suffixPart.value)
	if err != nil {
		return State{}, err
	}
	if err := r.checkDeltaSize(deltaPart.text); err != nil {
		return State{}, err
	}
	d, err := r.parseDelta(deltaPart.value)
	if err == nil {
		err = d.invalidPatch
	}
	if err != nil {
		return State{}, fmt.Errorf("invalid delta: %w", err)
	}
	state := State{RecoveryCommitment: data.recoveryCommitment}
	switch {
	case hashOf(deltaPart.text) == data.deltaHash:
		// A valid patch that fails leaves the document empty, as it would once anchored.
		state.Document, _ = state.Document.Apply(d.patches)
		state.UpdateCommitment = d.updateCommitment
	case r.LongFormMustMatch:
		return State{}, errors.New("the delta does not match its hash in the suffix data")
	}
	return state, nil
}

func splitCanonical(payload string) (suffixData, delta hashed, err error) {
	whole, err := decodePart(payload)
	if err != nil {
		return suffixData, delta, err
	}
	if !bytes.Equal(whole.text, jsontree.Canonical(whole.value)) {
		return suffixData, delta, errors.New("the payload is not canonical JSON (RFC 8785)")
	}
	object, _ := whole.value.(*jsontree.Object)
	name := "suffixData"
	if !object.Has(name) {
		name = "suffix_data"
	}
	if !object.Has(name) {
		return suffixData, delta, errors.New("the payload has no suffixData")
	}
	part := func(name string) hashed { return hashed{object.Get(name), jsontree.Canonical(object.Get(name))} }
	return part(name), part("delta"), nil
}

func splitDotted(payload string) (suffixData, delta hashed, err error) {
	first, second, _ := strings.Cut(payload, ".")
	if suffixData, err = decodePart(first); err == nil {
		delta, err = decodePart(second)
	}
	return suffixData, delta, err
}

func decodePart(encoded string) (hashed, error) {
	text, err := base64.RawURLEncoding.Strict().DecodeString(encoded)
	if err != nil || !document.IsBase64URL(encoded) {
		return hashed{}, errors.New("the payload is not unpadded base64url")
	}
	value, err := jsontree.ECMAScript.Parse(text)
	if err != nil {
		return hashed{}, fmt.Errorf("the payload is %w", err)
	}
	return hashed{value, text}, nil
}

// fromSnakeCase gives the 2020 members of suffix data or a delta today's names.
func fromSnakeCase(value any) any {
	old, ok := value.(*jsontree.Object)
	if !ok {
		return value
	}
	renamed := old.Clone()
	for from, to := range map[string]string{
		"delta_hash": "deltaHash", "recovery_commitment": "recoveryCommitment", "update_commitment": "updateCommitment",
	} {
		// If both names are present the old one stays, and is later rejected as an unknown member.
		if old.Has(from) && !old.Has(to) {
			renamed.Set(to, old.Get(from)).Delete(from)
		}
	}
	return renamed
}
