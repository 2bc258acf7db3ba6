package sgl_test

import (
	"errors"
	"fmt"
	"math/rand/v2"
	"slices"
	"strconv"
	"strings"
	"testing"

	"github.com/didresolver/didresolver/internal/codec/jsontree"
	"github.com/didresolver/didresolver/peer/internal/sgl"
)

// A signer's roles are single letters.
type signer struct{ id, roles string }

func (s signer) HasRole(role string) bool { return len(role) == 1 && strings.Contains(s.roles, role) }
func (s signer) StandsFor(id string) bool { return s.id == id }

// signersWith names the signers by their index.
func signersWith(roles ...string) (signers []sgl.Signer) {
	for i, letters := range roles {
		signers = append(signers, signer{strconv.Itoa(i), letters})
	}
	return signers
}

func parse(text string) (*sgl.Condition, any, error) {
	value, err := jsontree.Strict.Parse([]byte(text))
	if err != nil {
		return nil, nil, err
	}
	condition, err := sgl.Parse(value)
	return condition, value, err
}

func mustParse(t *testing.T, text string) (*sgl.Condition, any) {
	t.Helper()
	condition, value, err := parse(text)
	if err != nil {
		t.Fatalf("%s: %v", text, err)
	}
	return condition, value
}

func nested(levels int) string {
	return strings.Repeat(`{"all":[`, levels-1) + `{"roles":"a"}` + strings.Repeat(`]}`, levels-1)
}

func badConditions() []string {
	return []string{
		`null`, `[]`, `{}`, `{"n":1}`, `{"role":"a"}`, `{"id":"0","roles":"a"}`, `{"id":"0","key":"0"}`, `{"roles":["a"]}`, `{"id":0}`,
		`{"all":[]}`, `{"any":{}}`, `{"any":[{"id":"0"},{}]}`, `{"roles":"a","n":0}`, `{"roles":"a","n":17}`, `{"roles":"a","n":1.5}`,
		`{"roles":"a","n":"2"}`, `{"id":"0","n":2}`, `{"all":[{"roles":"a"}],"n":2}`, nested(9),
	}
}

func TestBadConditions(t *testing.T) {
	for _, text := range badConditions() {
		if _, _, err := parse(text); err == nil {
			t.Errorf("%s is accepted", text)
		}
	}
}

func TestMetBy(t *testing.T) {
	const eitherTwice, both = `{"any":[{"roles":"a"},{"roles":"b"}],"n":2}`, `{"all":[{"roles":"a"},{"roles":"b"}]}`
	for _, test := range []struct {
		condition string
		roles     []string
		want      bool
	}{
		{`{"id":"#1"}`, []string{"", ""}, true},
		{`{"key":"1","n":1}`, []string{""}, false},
		{`{"roles":"a"}`, nil, false},
		{`{"roles":"a","n":2.0}`, []string{"a", "b", "a"}, true},
		{`{"roles":"a","n":16}`, slices.Repeat([]string{"a"}, 15), false},
		{eitherTwice, []string{"ab"}, false},
		{eitherTwice, []string{"a", "a"}, true},
		{both, []string{"ab"}, false},
		{both, []string{"ab", "a"}, true},
		{both, []string{"ab", "b"}, true},
		{`{"all":[{"id":"0"},{"roles":"a"}]}`, []string{"a", ""}, false},
		{nested(8), []string{"a"}, true},
		{both, append(make([]string, sgl.MaxSigners), "a", "b"), true},
	} {
		condition, _ := mustParse(t, test.condition)
		if got, err := condition.MetBy(signersWith(test.roles...)); got != test.want || err != nil {
			t.Errorf("%s by %q: got %v, %v", test.condition, test.roles, got, err)
		}
	}
}

func TestSearchIsBounded(t *testing.T) {
	// There are enough signers in all, but one too few for the role, and each is named so that no two are alike.
	var names []string
	for i := range 40 {
		names = append(names, fmt.Sprintf(`{"id":"%d"}`, i))
	}
	condition, _ := mustParse(t, `{"all":[{"roles":"a","n":16},{"roles":"a","n":16},{"any":[`+strings.Join(names, ",")+`]}]}`)
	if met, err := condition.MetBy(signersWith(append(slices.Repeat([]string{"a"}, 31), make([]string, 9)...)...)); met || !errors.Is(err, sgl.ErrTooHard) {
		t.Errorf("got %v, %v", met, err)
	}
}

// groupsMeeting lists every set of signers, as bits, that can be spent on a condition.
func groupsMeeting(value any, signers []sgl.Signer) []uint {
	object, _ := value.(*jsontree.Object)
	var once []uint
	for i, s := range signers {
		role, _ := object.Text("roles")
		id, _ := object.Text("id")
		key, _ := object.Text("key")
		if s.HasRole(role) || s.StandsFor(strings.TrimPrefix(id+key, "#")) {
			once = append(once, 1<<i)
		}
	}
	alternatives, _ := object.Array("any")
	for _, part := range alternatives {
		once = append(once, groupsMeeting(part, signers)...)
	}
	if parts, ok := object.Array("all"); ok {
		once = []uint{0}
		for _, part := range parts {
			once = disjointUnions(once, groupsMeeting(part, signers))
		}
	}
	groups := once
	if n, ok := object.Get("n").(jsontree.Number); ok {
		for range int(n.Float()) - 1 {
			groups = disjointUnions(groups, once)
		}
	}
	return groups
}

func disjointUnions(left, right []uint) (unions []uint) {
	for _, a := range left {
		for _, b := range right {
			if a&b == 0 {
				unions = append(unions, a|b)
			}
		}
	}
	slices.Sort(unions)
	return slices.Compact(unions)
}

func randomCondition(random *rand.Rand, levels int) string {
	if levels == 1 || random.IntN(4) == 0 {
		if random.IntN(4) == 0 {
			return fmt.Sprintf(`{"id":"%d"}`, random.IntN(6))
		}
		return fmt.Sprintf(`{"roles":"%c","n":%d}`, "abc"[random.IntN(3)], 1+random.IntN(2))
	}
	parts := make([]string, 1+random.IntN(3))
	for i := range parts {
		parts[i] = randomCondition(random, levels-1)
	}
	if random.IntN(2) == 0 {
		return `{"all":[` + strings.Join(parts, ",") + `]}`
	}
	return fmt.Sprintf(`{"any":[%s],"n":%d}`, strings.Join(parts, ","), 1+random.IntN(3))
}

func TestSearchAgreesWithBruteForce(t *testing.T) {
	const trials = 5000
	random, met := rand.New(rand.NewPCG(1, 2)), 0
	for range trials {
		text, roles := randomCondition(random, 4), make([]string, 1+random.IntN(7))
		for i := range roles {
			roles[i] = []string{"", "a", "b", "c", "ab", "ac", "bc", "abc"}[random.IntN(8)]
		}
		condition, value := mustParse(t, text)
		got, err := condition.MetBy(signersWith(roles...))
		if want := len(groupsMeeting(value, signersWith(roles...))) > 0; got != want || err != nil {
			t.Fatalf("%s by %q: got %v, %v", text, roles, got, err)
		} else if got {
			met++
		}
	}
	if met < trials/5 || met > trials*4/5 {
		t.Errorf("%d of %d conditions were met, which is too one-sided to show much", met, trials)
	}
}

func FuzzCondition(f *testing.F) {
	random := rand.New(rand.NewPCG(3, 4))
	for _, text := range badConditions() {
		f.Add(text)
		f.Add(randomCondition(random, 3))
	}
	signers := signersWith("a", "ab", "bc", "c", "")
	f.Fuzz(func(t *testing.T, text string) {
		condition, value, err := parse(text)
		if err != nil {
			return
		}
		if got, err := condition.MetBy(signers); err == nil && got != (len(groupsMeeting(value, signers)) > 0) {
			t.Errorf("%s: got %v", text, got)
		}
	})
}
