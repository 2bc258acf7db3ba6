package drivers_test

import (
	"context"
	"testing"

	"github.com/didresolver/didresolver/did"
	"github.com/didresolver/didresolver/drivers"
)

type driverFunc func(context.Context, did.DID, drivers.Options) (did.Result, error)

func (f driverFunc) Resolve(ctx context.Context, id did.DID, options drivers.Options) (did.Result, error) {
	return f(ctx, id, options)
}

func answering(result did.Result, err error) drivers.Driver {
	return driverFunc(func(context.Context, did.DID, drivers.Options) (did.Result, error) { return result, err })
}

func parseURL(t *testing.T, text string) did.URL {
	t.Helper()
	url, err := did.ParseURL(text)
	if err != nil {
		t.Fatal(err)
	}
	return url
}
