package peertest

import (
	"github.com/didresolver/didresolver/internal/codec/jsontree"
	"github.com/didresolver/didresolver/internal/compose/peerdelta"
)

// A Part is something that a fragment adds or deletes.
type Part interface {
	addTo(fragment peerdelta.Fragment)
}

type partFunc func(fragment peerdelta.Fragment)

func (f partFunc) addTo(fragment peerdelta.Fragment) { f(fragment) }

// Service adds a service.
func Service(id, endpoint string) Part {
	return partFunc(func(fragment peerdelta.Fragment) {
		fragment.AddService(peerdelta.Service(id, "AgentService", endpoint))
	})
}

// Rule adds a rule that grants privileges. Its condition is JSON, and it panics if that is broken.
func Rule(id, when string, privileges ...string) Part { return rule(id, "grant", when, privileges...) }

// Admins adds the rule "admins", by which one key with the role "admin" may change anything.
func Admins() Part {
	return partFunc(func(fragment peerdelta.Fragment) { fragment.AddRule(peerdelta.Admins()) })
}

// NoRotation adds a rule that takes the right to rotate from the keys that meet a condition.
func NoRotation(id, when string) Part { return rule(id, "revoke-implicit", when, "rotate") }

func rule(id, verb, when string, privileges ...string) Part {
	written := jsontree.NewObject().Set("id", id).Set(verb, jsontree.ArrayOf(privileges)).Set("when", mustParse(when))
	return partFunc(func(fragment peerdelta.Fragment) { fragment.AddRule(written) })
}

// Delete deletes a key, a service or a rule.
func Delete(id string) Part {
	return partFunc(func(fragment peerdelta.Fragment) { fragment.AddDeletion(id) })
}

// Member sets a member of the fragment's root to JSON, and panics if that is broken.
func Member(name, value string) Part {
	return partFunc(func(fragment peerdelta.Fragment) { fragment.Set(name, mustParse(value)) })
}

func mustParse(text string) any {
	value, err := jsontree.Strict.Parse([]byte(text))
	if err != nil {
		panic(err)
	}
	return value
}
