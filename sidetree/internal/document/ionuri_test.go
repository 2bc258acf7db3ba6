package document

import "testing"

// The verdicts are those of uri-js 4.4.0.
func TestIONAcceptsURI(t *testing.T) {
	for want, texts := range map[bool][]string{
		true: {
			"mailto://[a:b]", "http://[::1]", "http://[", "mailto:a%80%40b", "urn:a%80%3Ab", "urn:uu%C1%69d:1",
			"urn:%C2%75uid:1", "ma\u0130lto:a", "mailto:a@b%2Cc", "mailto:a@b%E0%80%ACc", "mailto:a@b%C2%2Cc",
		},
		false: {
			"urn://[a:b]", "mailto://[a:b]c", "mailto:a%40b", "mailto:a@b%80%2Cc", "urn:a%3Ab", "urn:%E0%81%B5uid:1",
			"mailto:?a%80%26to=b", "mailto:?%E0%41%B4o=b", "mailto:?to", "https://u@:1",
		},
	} {
		for _, text := range texts {
			if got := ionAcceptsURI(text); got != want {
				t.Errorf("%q: got %t", text, got)
			}
		}
	}
}
