package wire_test

import (
	"encoding/base64"
	"reflect"
	"strings"
	"testing"

	"github.com/didresolver/didresolver/internal/compose/peerdelta"
	"github.com/didresolver/didresolver/peer/internal/wire"
)

const whole = `{"id":"label","change":"Pz8/Pw==","by":[{"key":"#k","sig":"//8="}],"when":"now"}`

func TestEverySpellingIsWrittenAsOne(t *testing.T) {
	for _, text := range []string{whole, `{"when":"now","by":[{"sig":"__8","key":"#k","more":1}],"change":"Pz8_Pw","id":"label","more":1}`} {
		delta, err := wire.Parse([]byte(text))
		if got := peerdelta.Encode(delta); err != nil || string(delta.Fragment) != "????" || string(got) != whole {
			t.Errorf("%s: got %s, %v", text, got, err)
		}
	}
}

func TestWhatARelayAddsSpoilsNothing(t *testing.T) {
	long := strings.Repeat("A", 4000)
	delta, err := wire.Parse([]byte(`{"id":7,"when":"` + long + `","change":"e30","by":[null,{},{"key":"k"},{"sig":"AA"},{"key":"k","sig":"!"},
		{"key":"` + long + `","sig":"AA"},{"key":"k","sig":"` + long + `"},{"key":"k","sig":"AQ"}]}`))
	want := wire.Delta{Fragment: []byte("{}"), Signatures: []wire.Signature{{Key: "k", Signature: []byte{1}}}}
	if err != nil || !reflect.DeepEqual(delta, want) {
		t.Errorf("got %+v, %v", delta, err)
	}
}

func withoutFragment() []string {
	return []string{``, `[]`, `{}`, `{"change":""}`, `{"change":{}}`, `{"change":"!"}`, `{"Change":"e30"}`, `{"change":"e30","change":"W10"}`}
}

func TestNoFragmentIsAnError(t *testing.T) {
	ofSize := func(size int) string {
		return `{"change":"` + base64.StdEncoding.EncodeToString(make([]byte, size)) + `"}`
	}
	for _, text := range append(withoutFragment(), ofSize(wire.MaxFragmentSize+1)) {
		if _, err := wire.Parse([]byte(text)); err == nil {
			t.Errorf("%.50s is accepted", text)
		}
	}
	if _, err := wire.Parse([]byte(ofSize(wire.MaxFragmentSize))); err != nil {
		t.Errorf("at the limit: %v", err)
	}
}

func FuzzParse(f *testing.F) {
	for _, text := range append(withoutFragment(), whole) {
		f.Add(text)
	}
	f.Fuzz(func(t *testing.T, text string) {
		delta, err := wire.Parse([]byte(text))
		if err != nil {
			return
		}
		if again, err := wire.Parse(peerdelta.Encode(delta)); err != nil || !reflect.DeepEqual(again, delta) {
			t.Errorf("%+v comes back as %+v, %v", delta, again, err)
		}
	})
}
