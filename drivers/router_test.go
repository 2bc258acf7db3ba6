package drivers_test

import (
	"context"
	"errors"
	"reflect"
	"slices"
	"testing"
	"time"

	"github.com/didresolver/didresolver/did"
	"github.com/didresolver/didresolver/drivers"
)

func TestOptionsReachTheDriver(t *testing.T) {
	for query, want := range map[string]drivers.Options{
		"":                                     {},
		"versionId=7":                          {VersionID: "7"},
		"versionTime=2021-05-10T17:00:00Z":     {VersionTime: new(time.Date(2021, 5, 10, 17, 0, 0, 0, time.UTC))},
		"versionTime=0001-01-01T00%3A00%3A00Z": {VersionTime: new(time.Time{})},
		"noCache=true&versionId=7":             {NoCache: true, VersionID: "7"},
		"noCache=false":                        {},
		"initial-state=a.b":                    {InitialState: "a.b"},
		"-one-initial-state=a.b":               {InitialState: "a.b"},
	} {
		var got []drivers.Options
		driver := driverFunc(func(_ context.Context, _ did.DID, options drivers.Options) (did.Result, error) {
			got = append(got, options)
			return did.Result{}, nil
		})
		router := drivers.NewRouter(drivers.Route{Method: "one", Driver: driver, TakesInitialState: true})
		_, err := router.Resolve(t.Context(), parseURL(t, "did:one:a?"+query))
		if err != nil || !reflect.DeepEqual(got, []drivers.Options{want}) {
			t.Errorf("%q: got %+v, %v; want %+v", query, got, err, want)
		}
		if versioned := want.VersionID != "" || want.VersionTime != nil; want.Versioned() != versioned {
			t.Errorf("%q: Versioned is not %t", query, versioned)
		}
	}
}

func TestRouterRefusals(t *testing.T) {
	router := drivers.NewRouter(
		drivers.Route{Method: "one", Driver: answering(did.Result{}, nil), TakesInitialState: true},
		drivers.Route{Method: "two", Driver: answering(did.Result{}, nil)},
		drivers.Route{Method: "down", Driver: answering(did.Result{}, did.ErrUnavailable)},
	)
	for url, want := range map[string]did.ErrorKind{
		"did:example:123":      did.ErrMethodNotSupported,
		"did:example:123?hl=x": did.ErrMethodNotSupported,
		"did:one:a/path":       did.ErrNotFound,
		"did:down:a/path":      did.ErrUnavailable,
		"did:one:a#key":        did.ErrFeatureNotSupported,

		"did:one:a?hl=x":                 did.ErrFeatureNotSupported,
		"did:one:a?versionid=7":          did.ErrFeatureNotSupported,
		"did:one:a?-two-initial-state=x": did.ErrFeatureNotSupported,
		"did:two:a?initial-state=x":      did.ErrFeatureNotSupported,

		"did:one:a?initial-state=":                       did.ErrInvalidDIDURL,
		"did:one:a?initial-state=x&-one-initial-state=y": did.ErrInvalidDIDURL,

		"did:one:a?noCache":                                      did.ErrInvalidOptions,
		"did:one:a?noCache=TRUE":                                 did.ErrInvalidOptions,
		"did:one:a?versionId=":                                   did.ErrInvalidOptions,
		"did:one:a?versionTime=":                                 did.ErrInvalidOptions,
		"did:one:a?versionTime=2021-05-10":                       did.ErrInvalidOptions,
		"did:one:a?versionTime=2021-02-30T17:00:00Z":             did.ErrInvalidOptions,
		"did:one:a?versionTime=2021-05-10T7:00:00Z":              did.ErrInvalidOptions,
		"did:one:a?versionTime=2021-05-10T17:00:00.5Z":           did.ErrInvalidOptions,
		"did:one:a?versionTime=2021-05-10T17:00:00+00:00":        did.ErrInvalidOptions,
		"did:one:a?versionTime=2021-05-10T17:00:00Z&versionId=7": did.ErrInvalidOptions,
	} {
		if _, err := router.Resolve(t.Context(), parseURL(t, url)); !errors.Is(err, want) {
			t.Errorf("%s: got %v, want %v", url, err, want)
		}
	}
	if _, err := router.Resolve(t.Context(), did.URL{}); !errors.Is(err, did.ErrInvalidDID) {
		t.Errorf("the zero URL: got %v", err)
	}
}

func TestRouterPicksTheDriverByMethod(t *testing.T) {
	route := func(method string) drivers.Route {
		return drivers.Route{Method: method, Driver: answering(did.Result{Document: did.Document(method)}, nil)}
	}
	router := drivers.NewRouter(route("two"), route("one"), route("one1"))
	if got := router.Methods(); !slices.Equal(got, []string{"one", "one1", "two"}) {
		t.Errorf("the methods are %q", got)
	}
	for _, method := range router.Methods() {
		result, err := router.Resolve(t.Context(), parseURL(t, "did:"+method+":two:a"))
		if err != nil || string(result.Document) != method {
			t.Errorf("did:%s was answered by %q, %v", method, result.Document, err)
		}
	}
}
