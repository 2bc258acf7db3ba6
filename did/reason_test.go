package did_test

import (
	"os"
	"regexp"
	"slices"
	"testing"
)

func TestManualListsExactlyTheCodes(t *testing.T) {
	found := func(path, pattern string) (codes []string) {
		text, err := os.ReadFile(path)
		if err != nil {
			t.Fatal(err)
		}
		for _, match := range regexp.MustCompile(pattern).FindAllSubmatch(text, -1) {
			codes = append(codes, string(match[1]))
		}
		return slices.Sorted(slices.Values(codes))
	}
	defined := found("reason.go", `ReasonCode += "(.*)"`)
	listed := found("../docs/history.md", "(?m)^\\| `(\\w+)` \\| (?:applied|ignored|waiting)")
	if len(defined) == 0 || !slices.Equal(defined, listed) {
		t.Errorf("defined %q\n listed %q", defined, listed)
	}
}
