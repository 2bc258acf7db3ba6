package diddoc

import (
	"slices"

	"github.com/didresolver/didresolver/internal/jsontree"
	"github.com/didresolver/didresolver/internal/keys"
)

// A KeyForm is a type of verification method that every kind of key can be written as.
type KeyForm string

// The forms.
const (
	JWKForm      KeyForm = "JsonWebKey2020"
	MultikeyForm KeyForm = "Multikey"
)

// ExpandIDs makes the ids of keys and services, and the references to keys, absolute.
func (d Document) ExpandIDs() {
	for _, list := range append(KeyLists(), ServiceList) {
		values, _ := d.Array(list)
		for i, value := range values {
			switch value := value.(type) {
			case string:
				values[i] = d.Absolute(value)
			case *jsontree.Object:
				if id, ok := value.Text("id"); ok {
					value.Set("id", d.Absolute(id))
				}
			}
		}
	}
}

// TransformKeys writes each key of a known type in one form and lists it in
// verificationMethod, with a reference where it was embedded. Other keys stay as they are.
func (d Document) TransformKeys(form KeyForm) {
	var changed bool
	for _, list := range KeyLists() {
		for _, method := range d.Entries(list) {
			changed = form.rewrite(method) || changed
		}
	}
	if !changed {
		return
	}
	d.addContext(map[KeyForm]string{JWKForm: JWKContext, MultikeyForm: MultikeyContext}[form])
	if listed, ok := d.Array(keyList); ok || !d.Has(keyList) {
		d.gatherKeys(form, listed)
	}
}

func (f KeyForm) rewrite(method *jsontree.Object) bool {
	methodType, _ := method.Text("type")
	fitsAnyKey := slices.Contains([]string{string(JWKForm), string(MultikeyForm), "JsonWebKey", "JwsVerificationKey2020"}, methodType)
	key, err := keys.FromMethod(method)
	if err != nil || !fitsAnyKey && keys.KindOfType(methodType) == "" {
		return false
	}
	// A JWK is kept as written: its alg and use narrow what the key may do.
	jwk, ok := method.Object("publicKeyJwk")
	if !ok {
		jwk = key.JWK()
	}
	for _, member := range keys.MaterialMembers() {
		method.Delete(member)
	}
	if method.Set("type", string(f)); f == JWKForm {
		method.Set("publicKeyJwk", jwk)
	} else {
		method.Set("publicKeyMultibase", key.Multikey())
	}
	return true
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
			if id == "" || method.Get("type") != string(form) || ambiguous[d.Normal(id)] {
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
	contexts, isList := d.Array("@context")
	if !isList {
		contexts = []any{Context}
		if only := d.Get("@context"); only != nil {
			contexts = []any{only}
		}
	}
	if !slices.Contains(contexts, any(context)) {
		d.Set("@context", append(contexts, context))
	}
}
