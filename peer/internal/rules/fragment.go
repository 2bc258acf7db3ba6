package rules

import (
	"errors"
	"fmt"
	"slices"
	"strings"

	"github.com/didresolver/didresolver/internal/codec/jsontree"
	"github.com/didresolver/didresolver/internal/render/diddoc"
)

// A fragment is the part of a document that a delta adds, and the ids that it deletes.
type fragment struct {
	adds    []*item
	deletes []string
	// root is the whole of a genesis, whose other members pass into the document.
	root      *jsontree.Object
	isGenesis bool
	// isBare marks a genesis with neither publicKey nor authorization. It cannot be updated.
	isBare bool
}

func fragmentMembers() []string {
	return append(diddoc.KeyLists(), diddoc.ServiceList, "authorization", "deleted")
}

// parseOutline keeps only what authority depends on, since a tree takes many times the memory of its text.
func parseOutline(text []byte, isGenesis bool) (*fragment, error) {
	f, err := parseFragment(text, isGenesis)
	if err != nil {
		return nil, err
	}
	f.root = nil
	detach(f.deletes)
	for _, it := range f.adds {
		if it.kind == rulesAdmin {
			// The rule is read again from its own text, because the strings of a tree keep all of its text in memory.
			if err := it.readRuleText(jsontree.Encode(it.written)); err != nil {
				return nil, err
			}
		}
		it.id, it.written = strings.Clone(it.id), nil
		detach(it.roles)
	}
	return f, nil
}

func detach(names []string) {
	for i, name := range names {
		names[i] = strings.Clone(name)
	}
}

// names returns the ids that the fragment adds or deletes.
func (f *fragment) names() []string {
	ids := slices.Clone(f.deletes)
	for _, it := range f.adds {
		ids = append(ids, it.id)
	}
	return ids
}

func parseFragment(text []byte, isGenesis bool) (*fragment, error) {
	root, err := diddoc.ParseWritten(text)
	if err != nil {
		return nil, err
	}
	f := &fragment{isGenesis: isGenesis}
	switch {
	case !isGenesis:
		err = root.Only(fragmentMembers()...)
	case root.Has("id"):
		err = errors.New("a genesis cannot hold the id that is its own hash")
	case !root.Has("publicKey") && !root.Has("authorization"):
		return &fragment{root: root, isGenesis: true, isBare: true}, nil
	default:
		f.root = root
	}
	if err == nil {
		err = f.read(root)
	}
	switch {
	case err != nil:
		return nil, err
	case isGenesis && len(f.deletes) > 0:
		return nil, errors.New("a genesis cannot delete")
	case len(f.adds)+len(f.deletes) == 0:
		return nil, errors.New("it changes nothing")
	}
	return f, nil
}

func (f *fragment) read(root *jsontree.Object) error {
	authorization, ok := root.Object("authorization")
	if !ok && root.Has("authorization") {
		return errors.New("authorization is not an object")
	}
	if err := authorization.Only("profiles", "rules"); err != nil {
		return fmt.Errorf("authorization: %w", err)
	}
	added := map[string]*item{}
	for _, list := range []struct {
		holder *jsontree.Object
		name   string
		kind   privilege
	}{
		{root, "publicKey", keyAdmin}, {root, "verificationMethod", keyAdmin},
		{root, diddoc.ServiceList, serviceAdmin}, {authorization, "rules", rulesAdmin},
	} {
		objects, err := jsontree.List[*jsontree.Object](list.holder, list.name)
		if err != nil {
			return err
		}
		for i, object := range objects {
			it, err := parseItem(list.kind, object)
			if err != nil {
				return fmt.Errorf("%s[%d]: %w", list.name, i, err)
			}
			if added[it.id] != nil {
				return fmt.Errorf("it defines the id %.60q twice", it.id)
			}
			added[it.id], f.adds = it, append(f.adds, it)
		}
	}
	if err := errors.Join(readProfiles(authorization, added), readRelationships(root, added)); err != nil {
		return err
	}
	deleted, err := jsontree.List[string](root, "deleted")
	for _, id := range deleted {
		if added[bareID(id)] != nil {
			return fmt.Errorf("it deletes the id %.60q that it defines", id)
		}
		f.deletes = append(f.deletes, bareID(id))
	}
	slices.Sort(f.deletes)
	f.deletes = slices.Compact(f.deletes)
	return err
}

// addedKey returns a key that this fragment adds. Only that fragment may give it roles and relationships, because
// keys are immutable (authentication, authorization). Departure: a key may lack a profile, and then has no roles.
func addedKey(added map[string]*item, id string) (*item, error) {
	key := added[bareID(id)]
	if key == nil || key.kind != keyAdmin {
		return nil, fmt.Errorf("it gives a profile or a relationship to %.60q, which is not a key that it adds", id)
	}
	return key, nil
}

func readProfiles(authorization *jsontree.Object, added map[string]*item) error {
	profiles, err := jsontree.List[*jsontree.Object](authorization, "profiles")
	profiled := map[*item]bool{}
	for _, profile := range profiles {
		id, _ := profile.Text("key")
		key, err := addedKey(added, id)
		if err != nil {
			return err
		}
		if profiled[key] {
			return fmt.Errorf("it gives %.60q two profiles", id)
		}
		profiled[key] = true
		if key.roles, err = jsontree.List[string](profile, "roles"); err != nil {
			return fmt.Errorf("the profile of %.60q: %w", id, err)
		}
	}
	return err
}

func readRelationships(root *jsontree.Object, added map[string]*item) error {
	for _, relationship := range diddoc.Relationships() {
		references, err := jsontree.List[string](root, relationship)
		if err != nil {
			return fmt.Errorf("%s must be a list of key ids", relationship)
		}
		for _, id := range references {
			key, err := addedKey(added, id)
			if err != nil {
				return err
			}
			key.relationships = append(key.relationships, relationship)
		}
	}
	return nil
}
