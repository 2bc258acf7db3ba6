package diddoc_test

import (
	"errors"
	"testing"

	"github.com/didresolver/didresolver/internal/render/diddoc"
)

func document(t *testing.T) diddoc.Document {
	t.Helper()
	d, err := diddoc.Parse([]byte(`{"id":"did:one:a",
		"publicKey":[{"id":"bare","n":1}],
		"verificationMethod":[{"id":"#same","n":2},{"id":"#clash","n":3},{"id":7},null],
		"authentication":["did:one:a#bare",{"id":"did:one:a#same","n":2},{"id":"#clash","n":4},7],
		"keyAgreement":"#bare"}`))
	if err != nil {
		t.Fatal(err)
	}
	return d
}

func TestSameID(t *testing.T) {
	d := document(t)
	for id, want := range map[string]bool{
		"#key": true, "key": true, "did:one:a#key": true, "#%6bey": true,
		"#Key": false, "#%256bey": false, "did:one:b#key": false, "?versionId=1#key": false, "/path#key": false, "did:one:a": false,
	} {
		if got := d.SameID(id, "#key"); got != want {
			t.Errorf("%s: got %t", id, got)
		}
	}
}

func TestFind(t *testing.T) {
	for _, test := range []struct {
		id    string
		found bool
		err   error
	}{
		{"#bare", true, nil},
		{"#same", true, nil},
		{"#7", false, nil},
		{"", false, nil},
		{"#clash", false, diddoc.ErrAmbiguous},
	} {
		if got, err := document(t).Find(test.id, diddoc.KeyLists()...); (got != nil) != test.found || !errors.Is(err, test.err) {
			t.Errorf("%q: got %v, %v", test.id, got, err)
		}
	}
}

func TestLists(t *testing.T) {
	for _, test := range []struct {
		relationship, id string
		want             bool
	}{
		{"authentication", "#bare", true},
		{"authentication", "#same", true},
		{"authentication", "#other", false},
		{"assertionMethod", "#bare", false},
		{"keyAgreement", "#bare", false},
	} {
		if got := document(t).Lists(test.relationship, test.id); got != test.want {
			t.Errorf("%s in %s: got %t", test.id, test.relationship, got)
		}
	}
}
