package server

import (
	"encoding/json"
	"net/url"
	"reflect"
	"slices"
	"strings"
	"testing"

	"github.com/didresolver/didresolver/did"
	"github.com/didresolver/didresolver/internal/render/envelope"
)

func FuzzParseTarget(f *testing.F) {
	for _, seed := range []string{
		"did:ion:a", "did:ion:a%20b/c?d=e+f&g#h", "did%3Aion%3Aa%3Fb%3D1?b=2", "did:ion:a%23b?%7B%22c%22:%5B1%5D%7D", "did%3a%zz", "\xff?\"",
	} {
		f.Add(seed)
	}
	f.Fuzz(func(t *testing.T, target string) {
		parsed, err := parseTarget(target)
		if err != nil {
			if body := (envelope.Shape{}).Failure(err); envelope.Status(did.Result{}, err) != 400 || !json.Valid(body) {
				t.Fatalf("the answer is %s", body)
			}
		} else if _, err := did.Parse(parsed.DID.String()); err != nil || parsed.Params == nil {
			t.Fatalf("got %+v, %v", parsed, err)
		}
		// Any DID URL means the same when it is encoded whole.
		if want, err := did.ParseURL(target); err == nil {
			if got, err := parseTarget(url.QueryEscape(target)); err != nil || !reflect.DeepEqual(got, want) {
				t.Fatalf("encoded whole it is %+v, %v; want %+v", got, err, want)
			}
		}
	})
}

func FuzzNegotiate(f *testing.F) {
	for _, seed := range []string{
		"", "*/*;q=0", "text/*", string(oldResolution) + ",application/json", "application/*;q=.5, application/did;q=NaN", `a;b="\",;`,
	} {
		f.Add(seed)
	}
	f.Fuzz(func(t *testing.T, accept string) {
		ranges := parseAccept(accept)
		for _, r := range ranges {
			if r.name == "" || r.name != strings.ToLower(r.name) || !(r.weight >= 0 && r.weight <= 1) {
				t.Fatalf("got the range %+v", r)
			}
		}
		form, err := negotiate(accept, resolution, did.URL{})
		if err != nil {
			if did.KindOf(err) != did.ErrRepresentationNotSupported {
				t.Fatalf("got %v", err)
			}
			return
		}
		all, chosen := offers(), rate(form.offer, ranges)
		if !slices.Contains(all[:], form.offer) || len(ranges) > 0 && chosen.weight == 0 {
			t.Fatalf("chose %q, which is not acceptable", form.offer)
		}
		for _, other := range all {
			if rate(other, ranges).weight > chosen.weight {
				t.Fatalf("chose %q over %q", form.offer, other)
			}
		}
	})
}
