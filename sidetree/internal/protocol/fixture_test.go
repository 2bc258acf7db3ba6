package protocol_test

import (
	"slices"
	"strconv"
	"strings"
	"testing"

	st "github.com/didresolver/didresolver/internal/testkit/sidetreetest"
	"github.com/didresolver/didresolver/sidetree/internal/protocol"
)

const firstHeight = 700_001

// underBoth runs a case under each rule set, with what that one should give. An
// empty onSpec means that they agree.
func underBoth(t *testing.T, name, onION, onSpec string, outcome func(*testing.T, protocol.Rules) string) {
	t.Helper()
	if onSpec == "" {
		onSpec = onION
	}
	run := func(label string, rules protocol.Rules, want string) {
		t.Run(name+"/"+label, func(t *testing.T) {
			if got := outcome(t, rules); got != want {
				t.Errorf("\n got %s\nwant %s", got, want)
			}
		})
	}
	run("ion", protocol.IONRules(), onION)
	run("specification", protocol.SpecificationRules(), onSpec)
}

func bothRules() []protocol.Rules {
	return []protocol.Rules{protocol.IONRules(), protocol.SpecificationRules()}
}

// recoveryKey and updateKey are numbered so that a history reads as a chain.
func recoveryKey(n int) st.Key { return st.NewKey("r" + strconv.Itoa(n)) }
func updateKey(n int) st.Key   { return st.NewKey("u" + strconv.Itoa(n)) }

func suffixOf(name string) string { return st.Hash([]byte(name)) }

// mixedBatch has one operation of each type, for four DIDs, and so all five files.
func mixedBatch() st.Batch {
	return st.NewBatch(st.ION, firstHeight,
		st.Create(recoveryKey(0), updateKey(0), st.AddService("c")),
		st.Recover(suffixOf("recovered"), recoveryKey(0), recoveryKey(1), updateKey(0), st.AddService("r")),
		st.Deactivate(suffixOf("deactivated"), recoveryKey(0)),
		st.Update(suffixOf("updated"), updateKey(0), updateKey(1), st.AddService("u")),
	)
}

// at follows a path of member names and indices, separated by spaces, to an object.
func at(value any, path string) st.Object {
	for step := range strings.FieldsSeq(path) {
		if index, err := strconv.Atoi(step); err == nil {
			array, _ := value.([]any)
			value = array[index]
		} else {
			object, _ := value.(st.Object)
			value = object[step]
		}
	}
	object, _ := value.(st.Object)
	return object
}

// absent is the value that deletes a member.
type absent struct{}

func set(object st.Object, name string, value any) {
	object[name] = value
	if _, ok := value.(absent); ok {
		delete(object, name)
	}
}

// describe gives a state as its service ids and the keys committed to, as in "[a,b] r0 u2".
func describe(state protocol.State) string {
	if state.Deactivated {
		return "deactivated" + state.RecoveryCommitment + state.UpdateCommitment + serviceIDs(state)
	}
	return serviceIDs(state) + " " + keyName(state.RecoveryCommitment) + " " + keyName(state.UpdateCommitment)
}

func serviceIDs(state protocol.State) string {
	services, _ := st.Parse(string(state.Document.Render("did:example:1")))["service"].([]any)
	var ids []string
	for _, service := range services {
		id, _ := at(service, "")["id"].(string)
		ids = append(ids, strings.TrimPrefix(id, "#"))
	}
	return "[" + strings.Join(ids, ",") + "]"
}

func keyName(commitment string) string {
	if commitment == "" {
		return "-"
	}
	names := []string{"r0", "u0", "r1", "u1", "r2", "u2", "r3", "u3"}
	if i := slices.IndexFunc(names, func(name string) bool { return st.NewKey(name).Commitment() == commitment }); i >= 0 {
		return names[i]
	}
	return "other"
}
