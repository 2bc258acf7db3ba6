package drivers_test

import (
	"errors"
	"testing"

	"github.com/didresolver/didresolver/did"
	"github.com/didresolver/didresolver/drivers"
)

func TestFragments(t *testing.T) {
	const document = `{"id":"did:one:a",
		"verificationMethod":[{"id":"#listed","n":1.50},{"id":"did:one:a#absolute"},{"id":"did:one:b#foreign"},{"id":"#twice"}],
		"authentication":["#listed","#dangling",{"id":"#embedded"}],
		"service":[{"id":"#hub"},{"id":"#twice","type":"Other"}]}`
	live := did.Result{Document: did.Document(document)}
	stub := did.Result{Document: did.Document(`{"id":"did:one:a"}`), Metadata: did.Metadata{Deactivated: true}}
	beforeDeactivation := did.Result{Document: live.Document, Metadata: did.Metadata{Deactivated: true, NextVersionID: "2"}}
	for _, test := range []struct {
		name, fragment string
		from           did.Result
		selected       string
		err            error
	}{
		{"none", "", live, "", nil},
		{"key, with its numbers as written", "listed", live, `{"id":"#listed","n":1.50}`, nil},
		{"absolute id", "absolute", live, `{"id":"did:one:a#absolute"}`, nil},
		{"embedded key", "embedded", live, `{"id":"#embedded"}`, nil},
		{"service", "hub", live, `{"id":"#hub"}`, nil},
		{"escaped", "h%75b", live, `{"id":"#hub"}`, nil},
		{"other case", "HUB", live, "", did.ErrNotFound},
		{"only a reference", "dangling", live, "", did.ErrNotFound},
		{"another DID's key", "foreign", live, "", did.ErrNotFound},
		{"ambiguous", "twice", live, "", did.ErrInvalidDIDURL},
		{"deactivated", "hub", stub, "", nil},
		{"before deactivation", "hub", beforeDeactivation, `{"id":"#hub"}`, nil},
		{"missing before deactivation", "other", beforeDeactivation, "", did.ErrNotFound},
		{"broken document", "hub", did.Result{Document: did.Document(`[]`)}, "", did.ErrInvalidDIDDocument},
	} {
		t.Run(test.name, func(t *testing.T) {
			resolver := drivers.Dereferencing(drivers.NewRouter(drivers.Route{Method: "one", Driver: answering(test.from, nil)}))
			got, err := resolver.Resolve(t.Context(), parseURL(t, "did:one:a#"+test.fragment))
			if !errors.Is(err, test.err) || string(got.Selected) != test.selected {
				t.Fatalf("got %s, %v; want %s, %v", got.Selected, err, test.selected, test.err)
			}
			if err == nil && (string(got.Document) != string(test.from.Document) || got.Metadata.Deactivated != test.from.Metadata.Deactivated) {
				t.Errorf("the rest of the result became %+v", got)
			}
		})
	}
}

func TestFragmentKeepsTheDriversError(t *testing.T) {
	router := drivers.NewRouter(drivers.Route{Method: "one", Driver: answering(did.Result{}, did.ErrUnavailable)})
	if _, err := drivers.Dereferencing(router).Resolve(t.Context(), parseURL(t, "did:one:a#key")); !errors.Is(err, did.ErrUnavailable) {
		t.Errorf("got %v", err)
	}
}

func TestExpandingDropsTheBaseOfADeactivatedDID(t *testing.T) {
	const stub = `{"@context":["https://www.w3.org/ns/did/v1",{"@base":"did:one:a"}],"id":"did:one:a"}`
	const expanded = `{"@context":["https://www.w3.org/ns/did/v1"],"id":"did:one:a"}`
	driver := answering(did.Result{Document: did.Document(stub), Metadata: did.Metadata{Deactivated: true}}, nil)
	resolver := drivers.Dereferencing(drivers.NewRouter(drivers.Route{Method: "one", Driver: driver}))
	for rest, want := range map[string]string{
		"": stub, "?service=hub": stub, "?expandRelativeUrls=true": expanded, "?expandRelativeUrls=true&service=hub#key": expanded,
	} {
		got, err := resolver.Resolve(t.Context(), parseURL(t, "did:one:a"+rest))
		if err != nil || string(got.Document) != want || !got.Metadata.Deactivated {
			t.Errorf("%s: got %s, %v", rest, got.Document, err)
		}
	}
}
