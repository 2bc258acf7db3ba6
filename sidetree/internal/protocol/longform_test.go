package protocol_test

import (
	"bytes"
	"testing"

	st "github.com/didresolver/didresolver/internal/testkit/sidetreetest"
	"github.com/didresolver/didresolver/sidetree/internal/protocol"
)

type longForm struct{ suffix, payload string }

func longFormOf(create st.Operation) longForm { return longForm{create.Suffix, create.Payload()} }

// draftDelta is a delta of 2020, and not canonical.
func draftDelta(service string) []byte {
	return []byte(`{"update_commitment":"` + updateKey(0).Commitment() + `", "patches":[{"action":"replace","document":` +
		`{"service_endpoints":[{"id":"` + service + `","type":"Hub","endpoint":"https://example.com"}]}}]}`)
}

func draftSuffixData(delta []byte) []byte {
	return []byte(`{"recovery_commitment":"` + recoveryKey(0).Commitment() + `", "delta_hash":"` + st.Hash(delta) + `"}`)
}

// dotted is the form of the initial-state parameter, which hashes the bytes as they are.
func dotted(suffixData, delta []byte) longForm {
	return longForm{st.Hash(suffixData), st.Encode(suffixData) + "." + st.Encode(delta)}
}

func snakeCase(hashed, shipped []byte) longForm {
	suffixData := st.Parse(string(draftSuffixData(st.Canonical(st.Parse(string(hashed))))))
	payload := st.Object{"suffix_data": suffixData, "delta": st.Parse(string(shipped))}
	return longForm{st.Hash(st.Canonical(suffixData)), st.Encode(st.Canonical(payload))}
}

func TestInitialState(t *testing.T) {
	const refused, valid = "refused", "[c] r0 u0"
	create := newOwner().create
	text := st.Canonical(st.Object{"suffixData": create.SuffixData, "delta": create.Delta})
	spelt := func(old, replacement string) longForm {
		return longForm{create.Suffix, st.Encode(bytes.Replace(text, []byte(old), []byte(replacement), 1))}
	}
	patched := func(patch string) longForm { return longFormOf(newOwner(st.Parse(patch)).create.Operation) }
	draft := draftDelta("c")
	for _, c := range []struct {
		name          string
		form          longForm
		onION, onSpec string
	}{
		{"valid", longFormOf(create.Operation), valid, ""},
		{"another suffix", longForm{suffixOf("other"), create.Payload()}, refused, ""},
		{"empty", longForm{create.Suffix, ""}, refused, ""},
		{"padded", longForm{create.Suffix, create.Payload() + "="}, refused, ""},
		{"line break", longForm{create.Suffix, create.Payload() + "\n"}, refused, ""},
		{"not an object", longForm{create.Suffix, st.Encode([]byte("[]"))}, refused, ""},
		{"not canonical", spelt(":", ": "), refused, ""},
		{"repeated name", spelt("{", `{"delta":1,`), refused, ""},
		{"extra member", spelt("{", `{"a":1,`), valid, ""},
		{"no delta", spelt(`"delta"`, `"a"`), refused, ""},
		{"mismatched delta", longFormOf(create.mismatched().Operation), "[] r0 -", refused},
		{"largest delta", longFormOf(createWithDeltaSize(1000)), "[a] r0 u0", ""},
		{"delta too large", longFormOf(createWithDeltaSize(1001)), refused, ""},
		{"invalid patch", patched(`{"action":"-custom"}`), refused, ""},
		{"patch of the specification", patched(`{"action":"add-also-known-as","uris":["did:example:1"]}`), refused, valid},
		{"patch that fails", patched(`{"action":"ietf-json-patch","patches":[{"op":"remove","path":"/x"}]}`), refused, "[] r0 u0"},
		{"exponents", patched(`{"action":"add-services","services":[{"id":"n","type":"N","serviceEndpoint":{"a":1e-7,"b":1e21}}]}`), "[c,n] r0 u0", ""},
		{"type", longFormOf(create.WithSuffixData(st.Object{"type": "abc"})), valid, ""},
		{"anchorOrigin", longFormOf(create.WithSuffixData(st.Object{"anchorOrigin": "origin"})), refused, valid},
		{"unknown suffix data", longFormOf(create.WithSuffixData(st.Object{"extra": 1})), refused, ""},

		{"snake case", snakeCase(draft, draft), valid, ""},
		{"snake case, mismatched", snakeCase(draft, draftDelta("x")), refused, ""},
		{"dotted", dotted(draftSuffixData(draft), draft), valid, ""},
		{"dotted, mismatched", dotted(draftSuffixData(draft), draftDelta("x")), refused, ""},
		{"dotted, respelt", dotted(draftSuffixData(draft), st.Canonical(st.Parse(string(draft)))), refused, ""},
		{"dotted, with both spellings", dotted(bytes.Replace(draftSuffixData(draft), []byte("{"), []byte(`{"deltaHash":"`+st.Hash(draft)+`",`), 1), draft), refused, ""},
		{"dotted, with a recovery key", dotted(bytes.Replace(draftSuffixData(draft), []byte("{"), []byte(`{"recovery_key":{},`), 1), draft), refused, ""},
	} {
		underBoth(t, c.name, c.onION, c.onSpec, func(_ *testing.T, rules protocol.Rules) string {
			state, err := rules.InitialState(c.form.suffix, c.form.payload)
			if err != nil {
				return refused
			}
			return describe(state)
		})
	}
}
