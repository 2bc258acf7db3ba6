package diddoc

import (
	"maps"
	"slices"

	"github.com/mr-tron/base58"

	"github.com/didresolver/didresolver/internal/codec/jsontree"
	"github.com/didresolver/didresolver/internal/crypto/keys"
)

// A KeyForm is a type of verification method that keys can be rewritten as.
type KeyForm string

// The forms. The first two fit every kind of key, and the others Ed25519 and X25519.
const (
	JWKForm         KeyForm = "JsonWebKey2020"
	MultikeyForm    KeyForm = "Multikey"
	Ed25519Form2018 KeyForm = "Ed25519VerificationKey2018"
	Ed25519Form2020 KeyForm = "Ed25519VerificationKey2020"
)

// KeyForms returns all of them.
func KeyForms() []KeyForm { return []KeyForm{JWKForm, MultikeyForm, Ed25519Form2018, Ed25519Form2020} }

// A suite is a type of verification method, the member that holds its key, and the context that defines both.
type suite struct {
	methodType, member, context string
}

// suiteFor fails for a kind of key that the form cannot hold.
func (f KeyForm) suiteFor(kind keys.Kind) (suite, bool) {
	const suites = "https://w3id.org/security/suites/"
	switch {
	case f == JWKForm:
		return suite{string(f), "publicKeyJwk", JWKContext}, true
	case f == MultikeyForm:
		return suite{string(f), "publicKeyMultibase", MultikeyContext}, true
	case f == Ed25519Form2018 && kind == keys.Ed25519:
		return suite{string(f), "publicKeyBase58", suites + "ed25519-2018/v1"}, true
	case f == Ed25519Form2018 && kind == keys.X25519:
		return suite{"X25519KeyAgreementKey2019", "publicKeyBase58", suites + "x25519-2019/v1"}, true
	case f == Ed25519Form2020 && kind == keys.Ed25519:
		return suite{string(f), "publicKeyMultibase", suites + "ed25519-2020/v1"}, true
	case f == Ed25519Form2020 && kind == keys.X25519:
		return suite{"X25519KeyAgreementKey2020", "publicKeyMultibase", suites + "x25519-2020/v1"}, true
	default:
		return suite{}, false
	}
}

// includes reports whether a method has one of the form's types.
func (f KeyForm) includes(method *jsontree.Object) bool {
	methodType, _ := method.Text("type")
	s, ok := f.suiteFor(keys.KindOfType(methodType))
	return ok && s.methodType == methodType
}

// TransformKeys writes each key that fits a form in that form and lists it in
// verificationMethod, with a reference where it was embedded. Other keys stay as they are.
func (d Document) TransformKeys(form KeyForm) {
	contexts := map[string]bool{}
	for _, list := range KeyLists() {
		for _, method := range d.Entries(list) {
			if context, ok := form.rewrite(method); ok {
				contexts[context] = true
			}
		}
	}
	if len(contexts) == 0 {
		return
	}
	for _, context := range slices.Sorted(maps.Keys(contexts)) {
		d.addContext(context)
	}
	if listed, ok := d.Array(keyList); ok || !d.Has(keyList) {
		d.gatherKeys(form, listed)
	}
}

// rewrite returns the context that the method needs from then on.
func (f KeyForm) rewrite(method *jsontree.Object) (context string, ok bool) {
	methodType, _ := method.Text("type")
	typesOfAnyKey := []string{string(JWKForm), string(MultikeyForm), "JsonWebKey", "JwsVerificationKey2020"}
	key, err := keys.FromMethod(method)
	s, fits := f.suiteFor(key.Kind())
	if err != nil || !fits || !slices.Contains(typesOfAnyKey, methodType) && keys.KindOfType(methodType) == "" {
		return "", false
	}
	var material any
	switch s.member {
	case "publicKeyBase58":
		material = base58.Encode(key.Bytes())
	case "publicKeyMultibase":
		material = key.Multikey()
	default:
		// A JWK is kept as written: its alg and use narrow what the key may do.
		if material = method.Get(s.member); material == nil {
			material = key.JWK()
		}
	}
	for _, member := range keys.MaterialMembers() {
		method.Delete(member)
	}
	method.Set("type", s.methodType).Set(s.member, material)
	return s.context, true
}

func (d Document) gatherKeys(form KeyForm, listed []any) {
	// An id that names two keys stays where it is: a reference would hand one's rights to the other.
	first, ambiguous, isListed := map[string]*jsontree.Object{}, map[string]bool{}, map[string]bool{}
	for _, list := range KeyLists() {
		for _, method := range d.Entries(list) {
			id, _ := method.Text("id")
			id = d.Normal(id)
			if earlier, ok := first[id]; ok && !SameEntry(earlier, method) {
				ambiguous[id] = true
			}
			first[id], isListed[id] = method, isListed[id] || list == keyList
		}
	}
	for _, list := range append([]string{oldKeyList}, Relationships()...) {
		values, ok := d.Array(list)
		kept := []any{}
		for _, value := range values {
			method, _ := value.(*jsontree.Object)
			id, _ := method.Text("id")
			if id == "" || !form.includes(method) || ambiguous[d.Normal(id)] {
				kept = append(kept, value)
				continue
			}
			if !isListed[d.Normal(id)] {
				listed, isListed[d.Normal(id)] = append(listed, method), true
			}
			if list != oldKeyList {
				kept = append(kept, id)
			}
		}
		if list == oldKeyList && ok && len(kept) == 0 {
			d.Delete(list)
		} else if ok {
			d.Set(list, kept)
		}
	}
	if len(listed) > 0 {
		d.Set(keyList, listed)
	}
}

func (d Document) addContext(context string) {
	contexts := contextsOf(d.Object)
	if contexts == nil {
		contexts = []any{Context}
	}
	if !slices.Contains(contexts, any(context)) {
		d.Set("@context", append(contexts, context))
	}
}
