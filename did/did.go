// Package did holds the vocabulary of DID resolution: the syntax of DIDs and DID URLs, the result of resolving
// one, and the ways in which that can fail.
//
// A [DID] or a [URL] comes from [Parse] or [ParseURL], so code that is handed one need not check its syntax
// again. Resolving it gives a [Result], whose [Evidence] says what the document was computed from, or an error,
// whose [ErrorKind] you get with [KindOf]. A [History] lists each [Event] of a DID, with an [Outcome] and a
// [ReasonCode] that programs can branch on.
package did

import (
	"strings"
	"unicode/utf8"
)

// MaxLength is the length, in bytes, of the longest DID or DID URL accepted.
const MaxLength = 64 << 10

// A DID is a decentralized identifier with valid syntax, spelt as it was given.
type DID struct {
	text string
}

// Parse checks text against the grammar of DID Core, section 3.1. Escapes are
// part of the identifier and are not decoded. A failure is [ErrInvalidDID].
func Parse(text string) (DID, error) {
	if len(text) > MaxLength {
		return DID{}, ErrInvalidDID.Withf("the DID is longer than %d bytes", MaxLength)
	}
	rest, ok := strings.CutPrefix(text, "did:")
	if !ok {
		const fault = `a DID has the form did:<method>:<identifier>, and this does not begin with "did:"`
		if strings.Index(text, "did") > 0 {
			return DID{}, ErrInvalidDID.Withf(fault+" but with %+q", firstCharacter(text))
		}
		return DID{}, ErrInvalidDID.Withf(fault)
	}
	method, id, _ := strings.Cut(rest, ":")
	if method == "" || strings.Trim(method, "abcdefghijklmnopqrstuvwxyz0123456789") != "" {
		return DID{}, ErrInvalidDID.Withf("a method name is made of lower-case letters and digits")
	}
	if strings.HasSuffix(text, ":") {
		return DID{}, ErrInvalidDID.Withf(`the DID ends with ":", without an identifier after it`)
	}
	if id == "" {
		return DID{}, ErrInvalidDID.Withf("the DID ends without an identifier")
	}
	// This departs from the grammar, which forbids "=". Deployed agents pad the base64 in did:peer:2 and
	// did:jwk.
	mayPad := method == "peer" && id[0] == '2' || method == "jwk"
	for i := range len(id) {
		if c := id[i]; !isIDChar(c) && !isEscape(id[i:]) && (c != '=' || !mayPad) {
			return DID{}, ErrInvalidDID.Withf("the DID has %+q at position %d, which a DID cannot hold",
				firstCharacter(id[i:]), len(text)-len(id)+i+1)
		}
	}
	return DID{text}, nil
}

// String returns the DID as it was given.
func (d DID) String() string { return d.text }

// Method returns the method name, such as "ion".
func (d DID) Method() string {
	method, _, _ := strings.Cut(strings.TrimPrefix(d.text, "did:"), ":")
	return method
}

// ID returns all that follows the method name and its colon.
func (d DID) ID() string {
	_, id, _ := strings.Cut(strings.TrimPrefix(d.text, "did:"), ":")
	return id
}

// MarshalText implements [encoding.TextMarshaler].
func (d DID) MarshalText() ([]byte, error) { return []byte(d.text), nil }

// UnmarshalText implements [encoding.TextUnmarshaler] with [Parse].
func (d *DID) UnmarshalText(text []byte) (err error) {
	*d, err = Parse(string(text))
	return err
}

func firstCharacter(text string) string {
	_, size := utf8.DecodeRuneInString(text)
	return text[:size]
}

func isIDChar(c byte) bool {
	return 'a' <= c && c <= 'z' || 'A' <= c && c <= 'Z' || '0' <= c && c <= '9' ||
		c == '.' || c == '-' || c == '_' || c == ':'
}

func isEscape(s string) bool {
	return len(s) >= 3 && s[0] == '%' && strings.Trim(s[1:3], "0123456789abcdefABCDEF") == ""
}
