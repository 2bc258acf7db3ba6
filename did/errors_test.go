package did_test

import (
	"errors"
	"fmt"
	"io"
	"testing"

	"github.com/didresolver/didresolver/did"
)

func TestKindOf(t *testing.T) {
	notFound := did.ErrNotFound.Withf("no version %d", 7)
	for _, c := range []struct {
		err  error
		kind did.ErrorKind
		text string
	}{
		{did.ErrNotFound, did.ErrNotFound, "not found"},
		{fmt.Errorf("signer: %w", notFound), did.ErrNotFound, "signer: not found: no version 7"},
		{did.ErrInvalidDIDURL.Wrap(notFound, "signer"), did.ErrInvalidDIDURL, "invalid DID URL: signer: not found: no version 7"},
		{io.EOF, did.ErrInternal, "EOF"},
	} {
		if got := did.KindOf(c.err); got != c.kind || c.err.Error() != c.text {
			t.Errorf("got %q of kind %q, want %q of kind %q", c.err, got, c.text, c.kind)
		}
	}
}

func TestWrapKeepsTheCauseOutOfTheDetail(t *testing.T) {
	err := did.ErrUnavailable.Wrap(io.ErrClosedPipe, "the store failed")
	if !errors.Is(err, did.ErrUnavailable) || !errors.Is(err, io.ErrClosedPipe) || errors.Is(err, did.ErrNotFound) {
		t.Errorf("%v must match its kind and its cause, and no other kind", err)
	}
	if failure, ok := errors.AsType[*did.Error](err); !ok || failure.Detail != "the store failed" {
		t.Errorf("got %#v, want the detail alone", failure)
	}
}
