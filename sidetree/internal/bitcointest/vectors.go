package bitcointest

import (
	"encoding/json"
	"os"
	"testing"
)

// Vectors returns one group of the cases that ION's reference implementation has
// judged. It is for the tests of the packages beside this one.
func Vectors[Case any](t testing.TB, group string) (cases []Case) {
	t.Helper()
	var groups map[string]json.RawMessage
	text, err := os.ReadFile("../testdata/ion-fee-vectors.json")
	if err == nil {
		err = json.Unmarshal(text, &groups)
	}
	if err == nil {
		err = json.Unmarshal(groups[group], &cases)
	}
	if err != nil || len(cases) == 0 {
		t.Fatalf("the group %s has %d cases: %v", group, len(cases), err)
	}
	return cases
}
