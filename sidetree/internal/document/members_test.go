package document_test

import (
	"strings"
	"testing"

	"github.com/didresolver/didresolver/internal/codec/jsontree"
	"github.com/didresolver/didresolver/sidetree/internal/document"
)

// In these patches every member is required, of the patch and of the first entry of its list.
func TestEveryRequiredMemberIsChecked(t *testing.T) {
	for _, text := range []string{
		addKeys(key("a", "")), addDraftKey("a", `"auth"`),
		addServices(service("a", `"a:b"`)), addDraftService("a", `"a:b"`),
		`{"action":"remove-public-keys","ids":["a"]}`, `{"action":"remove-public-keys","public_keys":["a"]}`,
		`{"action":"remove-services","ids":["a"]}`, `{"action":"remove-service-endpoints","ids":["a"]}`,
		`{"action":"add-also-known-as","uris":["a:b"]}`, `{"action":"remove-also-known-as","uris":["a:b"]}`,
		`{"action":"replace","document":{}}`, jsonPatch(`{"op":"remove","path":"/a"}`),
	} {
		patch, err := jsontree.Strict.ParseObject(expand(text))
		if err != nil {
			t.Fatal(err)
		}
		expect := func(isValid bool) {
			t.Helper()
			if _, err := document.Specified.Parse([]any{patch}); (err == nil) != isValid {
				t.Errorf("%s: got %v", jsontree.Encode(patch), err)
			}
		}
		holders := []*jsontree.Object{patch}
		for name := range patch.All() {
			if entries, _ := patch.Array(name); len(entries) > 0 {
				if entry, ok := entries[0].(*jsontree.Object); ok {
					holders = append(holders, entry)
				}
			}
		}
		for _, holder := range holders {
			for name, value := range holder.Clone().All() {
				holder.Delete(name)
				expect(false)
				for _, wrong := range []any{jsontree.Number("1"), []any{jsontree.Number("1")}} {
					holder.Set(name, wrong)
					expect(false)
				}
				holder.Set(name, value)
				expect(true)
			}
		}
	}
}

func TestLimitsOfEntries(t *testing.T) {
	letters := func(count int) string { return strings.Repeat("a", count) }
	draftType := func(name string) string {
		return strings.Replace(addDraftService("a", `"a:b"`), `"T"`, `"`+name+`"`, 1)
	}
	replace := func(members string) string { return `{"action":"replace","document":{` + members + `}}` }
	for patch, isValid := range map[string]bool{
		addServices(service(letters(50), "{}")): true,
		addServices(service(letters(51), "{}")): false,
		addServices(service("a.b", "{}")):       false,
		addDraftKey(letters(50), `"auth"`):      true,
		addDraftKey(letters(51), `"auth"`):      false,
		addDraftService(letters(50), `"a:b"`):   true,
		addDraftService(letters(51), `"a:b"`):   false,
		addDraftService("a", `"no scheme"`):     false,
		draftType(letters(30)):                  true,
		draftType(letters(31)):                  false,
		draftType("é"):                          false,

		strings.Replace(addDraftKey("a", `"auth"`), "$JWK", `{"kty":"EC"}`, 1): false,
		addKeys(key("a", `,"controller":1`)):                                   false,
		addKeys(key("a", ""), key(letters(51), "")):                            false,
		`{"action":"remove-also-known-as","uris":["no scheme"]}`:               false,

		replace(`"publicKeys":{}`):                                     false,
		replace(`"publicKeys":[` + key(letters(51), "") + `]`):         false,
		replace(`"services":[` + service("a", `"nothing"`) + `]`):      false,
		replace(`"public_keys":{}`):                                    false,
		replace(`"public_keys":[` + key("a", "") + `]`):                false,
		replace(`"service_endpoints":{}`):                              false,
		replace(`"service_endpoints":[` + service("a", `"a:b"`) + `]`): false,
	} {
		if _, err := parse(t, document.Specified, patch); (err == nil) != isValid {
			t.Errorf("%s: got %v", patch, err)
		}
	}
}

func TestKeysOfTheDraft(t *testing.T) {
	a := method("a")
	runApplyCases(t, document.Specified, []applyCase{
		{
			"a general key is referred to from every relationship",
			[]string{addDraftKey("a", `"general","auth","assertion","agreement","delegation","invocation"`)},
			`"verificationMethod":[` + a + `],"authentication":["#a"],"assertionMethod":["#a"],"keyAgreement":["#a"],` +
				`"capabilityDelegation":["#a"],"capabilityInvocation":["#a"]`,
		},
		{"a removal names ids that are present", []string{addDraftKey("a", `"general"`), `{"action":"remove-public-keys","public_keys":["a","a"]}`}, ``},
	})
}

func TestJSONPatchLeavesNoKeyWithoutAnID(t *testing.T) {
	for members, applies := range map[string]bool{
		`"assertionMethod":["#a",{"id":"#b"}]`: true,
		`"own":[{},1,null]`:                    true,
		`"assertionMethod":[{"type":"T"}]`:     false,
		`"authentication":[{"id":1}]`:          false,
		`"keyAgreement":[null]`:                false,
		`"recovery":[{}]`:                      false,
		`"operations":[{}]`:                    false,
		`"recovery":[{"id":"a"},"a"]`:          false,
	} {
		patches, err := parse(t, document.Specified, jsonPatch(`{"op":"add","path":"","value":{`+members+`}}`))
		if err != nil {
			t.Fatal(err)
		}
		if _, err := (document.State{}).Apply(patches); (err == nil) != applies {
			t.Errorf("%s: got %v", members, err)
		}
	}
}
