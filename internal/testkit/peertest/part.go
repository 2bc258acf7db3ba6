package peertest

import "github.com/didresolver/didresolver/internal/codec/jsontree"

// A Part is something that a fragment adds or deletes.
type Part interface {
	addTo(fragment *jsontree.Object)
}

type partFunc func(fragment *jsontree.Object)

func (f partFunc) addTo(fragment *jsontree.Object) { f(fragment) }

// Service adds a service.
func Service(id, endpoint string) Part {
	return partFunc(func(fragment *jsontree.Object) {
		appendTo(fragment, "service", jsontree.NewObject().Set("id", "#"+id).
			Set("type", "AgentService").Set("serviceEndpoint", endpoint))
	})
}

// Rule adds a rule that grants privileges. Its condition is JSON, and it panics if that is broken.
func Rule(id, when string, privileges ...string) Part { return rule(id, "grant", when, privileges...) }

// Admins adds the rule "admins", by which one key with the role "admin" may change anything.
func Admins() Part {
	return Rule("admins", `{"roles":"admin"}`, "key_admin", "se_admin", "rules_admin")
}

// NoRotation adds a rule that takes the right to rotate from the keys that meet a condition.
func NoRotation(id, when string) Part { return rule(id, "revoke-implicit", when, "rotate") }

func rule(id, verb, when string, privileges ...string) Part {
	written := jsontree.NewObject().Set("id", id).Set(verb, jsontree.ArrayOf(privileges)).Set("when", mustParse(when))
	return partFunc(func(fragment *jsontree.Object) { appendTo(authorizationOf(fragment), "rules", written) })
}

// Delete deletes a key, a service or a rule.
func Delete(id string) Part {
	return partFunc(func(fragment *jsontree.Object) { appendTo(fragment, "deleted", id) })
}

// Member sets a member of the fragment's root to JSON, and panics if that is broken.
func Member(name, value string) Part {
	return partFunc(func(fragment *jsontree.Object) { fragment.Set(name, mustParse(value)) })
}

func mustParse(text string) any {
	value, err := jsontree.Strict.Parse([]byte(text))
	if err != nil {
		panic(err)
	}
	return value
}

func appendTo(object *jsontree.Object, name string, value any) {
	list, _ := object.Array(name)
	object.Set(name, append(list, value))
}

func authorizationOf(fragment *jsontree.Object) *jsontree.Object {
	authorization, ok := fragment.Object("authorization")
	if !ok {
		authorization = jsontree.NewObject()
		fragment.Set("authorization", authorization)
	}
	return authorization
}
