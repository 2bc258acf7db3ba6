package rules

import (
	"bytes"
	"cmp"
	"crypto/sha256"
	"fmt"
	"slices"
	"strings"

	"github.com/didresolver/didresolver/internal/codec/jsontree"
	"github.com/didresolver/didresolver/internal/render/diddoc"
)

// IsDeactivated reports whether no key is left that could sign a delta. The specification has no deactivating delta.
func (l *Log) IsDeactivated() bool {
	return l.state.liveOwnKeys == 0 && !l.state.genesis.fragment.isBare
}

// RenderDeactivated returns the document of a DID that is deactivated.
func (l *Log) RenderDeactivated(fetch Fetch) ([]byte, error) {
	genesis, err := l.state.genesis.wholeFragment(fetch)
	if err != nil {
		return nil, err
	}
	contexts := l.frame(genesis).Get("@context")
	return jsontree.Encode(jsontree.NewObject().Set("@context", contexts).Set("id", l.id)), nil
}

// Render returns the resolved document of a set of versions (Backing Storage). The set must include every version
// that one of its members depends on. Only the fragments that show in the document are fetched.
func (l *Log) Render(includes func(*Version) bool, fetch Fetch) ([]byte, error) {
	genesis, err := l.state.genesis.wholeFragment(fetch)
	if err != nil {
		return nil, err
	}
	if genesis.isBare {
		object := jsontree.NewObject().Set("id", l.id).Merge(genesis.root)
		diddoc.FillControllers(object, l.id, selfController)
		document := jsontree.Encode(object)
		return document, diddoc.CheckSize(len(document))
	}
	entries, err := l.liveEntries(genesis, includes, fetch)
	if err != nil {
		return nil, err
	}
	lists := map[string][][]byte{}
	for _, e := range entries {
		lists[e.list] = append(lists[e.list], e.text)
	}
	// Readers of the 2019 specification know only this name.
	lists["publicKey"] = lists["verificationMethod"]
	list := func(name string) []byte {
		return fmt.Appendf(nil, "%q:[%s]", name, bytes.Join(lists[name], []byte(",")))
	}
	document := bytes.TrimSuffix(jsontree.Encode(l.frame(genesis)), []byte("}"))
	for _, name := range append(diddoc.KeyLists(), diddoc.ServiceList) {
		if lists[name] != nil {
			document = fmt.Appendf(document, ",%s", list(name))
		}
	}
	if lists["profiles"] != nil || lists["rules"] != nil {
		document = fmt.Appendf(document, `,"authorization":{%s,%s}`, list("profiles"), list("rules"))
	}
	return append(document, '}'), diddoc.CheckSize(len(document) + 1)
}

// frame returns the document without its lists.
func (l *Log) frame(genesis *fragment) *jsontree.Object {
	document := jsontree.NewObject().Set("@context", []any{diddoc.Context}).Set("id", l.id).Merge(genesis.root)
	for _, name := range fragmentMembers() {
		document.Delete(name)
	}
	return document
}

func (v *Version) wholeFragment(fetch Fetch) (*fragment, error) {
	entry, err := fetch(v.Hash)
	if err != nil {
		return nil, err
	}
	f, err := parseFragment(entry.Fragment, v.fragment.isGenesis)
	if err != nil || v.Hash != sha256.Sum256(entry.Fragment) || len(f.adds) != len(v.fragment.adds) {
		return nil, fmt.Errorf("%w: an admitted delta is not as it was", ErrInconsistent)
	}
	return f, nil
}

// A listEntry is what an item puts into one list of the document. It is text, which takes less memory than a tree.
type listEntry struct {
	id, list string
	text     []byte
}

// liveEntries returns the entries of the genesis's items in its order, then those of the later
// ones by id, so that the order in which deltas arrived does not show.
func (l *Log) liveEntries(genesis *fragment, includes func(*Version) bool, fetch Fetch) (all []listEntry, err error) {
	isLive, size, fromGenesis := liveAmong(includes), 0, 0
	for _, v := range l.versions {
		if !includes(v) {
			continue
		}
		var whole *fragment
		if v.fragment.isGenesis {
			whole = genesis
		}
		for i, it := range v.fragment.adds {
			if !isLive(l.state.defined[it.id]) {
				continue
			}
			if whole == nil {
				if whole, err = v.wholeFragment(fetch); err != nil {
					return nil, err
				}
			}
			whole.adds[i].render(l.id, func(list string, value any) {
				text := jsontree.Encode(value)
				all, size = append(all, listEntry{it.id, list, slices.Clone(text)}), size+len(text)
			})
			if err := diddoc.CheckSize(size); err != nil {
				return nil, err
			}
		}
		if v.fragment.isGenesis {
			fromGenesis = len(all)
		}
	}
	slices.SortFunc(all[fromGenesis:], func(a, b listEntry) int { return cmp.Compare(a.id, b.id) })
	return all, nil
}

// liveAmong does for any set of versions what applyDeletions does for all. The
// function that it returns must be asked about each item of the set, in order.
func liveAmong(includes func(*Version) bool) func(*definition) bool {
	cancelsSuccessors := map[*definition]bool{}
	return func(d *definition) bool {
		deletions, isCancelled := 0, cancelsSuccessors[d.predecessor]
		for _, v := range d.deletedBy {
			if includes(v) {
				deletions++
			}
		}
		if isCancelled || deletions > 1 {
			cancelsSuccessors[d] = true
		}
		return deletions == 0 && !isCancelled
	}
}

func (it *item) render(id string, add func(list string, value any)) {
	switch it.kind {
	case serviceAdmin:
		add(diddoc.ServiceList, it.written.Set("id", it.reference()))
	case keyAdmin:
		if it.written.Set("id", it.reference()); it.isOwn {
			it.written.Set("controller", id)
		}
		add("verificationMethod", it.written)
		for _, relationship := range diddoc.Relationships() {
			if slices.Contains(it.relationships, relationship) {
				add(relationship, it.reference())
			}
		}
		if len(it.roles) > 0 {
			add("profiles", jsontree.NewObject().Set("key", it.reference()).Set("roles", jsontree.ArrayOf(it.roles)))
		}
	default:
		add("rules", it.written)
	}
}

func (it *item) reference() string {
	if strings.Contains(it.id, ":") {
		return it.id
	}
	return "#" + it.id
}
