package drivers_test

import (
	"errors"
	"fmt"
	"runtime"
	"strings"
	"testing"

	"github.com/didresolver/didresolver/did"
	"github.com/didresolver/didresolver/drivers"
	"github.com/didresolver/didresolver/internal/render/diddoc"
)

func TestHugeAnswerIsRefusedBeforeItIsBuilt(t *testing.T) {
	long := strings.Repeat("a", 30_000)
	id := "did:example:" + long
	many := func(format string) string {
		entries := make([]string, 10_000)
		for i := range entries {
			entries[i] = fmt.Sprintf(format, i)
		}
		return "[" + strings.Join(entries, ",") + "]"
	}
	const expand, base = "?expandRelativeUrls=true", `"@context":{"@base":"x"},`
	endpoints := `"service":[{"id":"#s","serviceEndpoint":` + many(`"https://example.com/%d"`) + `}]`
	for name, test := range map[string]struct {
		members, rest string
		want          error
	}{
		"references":      {`"authentication":` + many(`"#%d"`), expand, did.ErrInvalidOptions},
		"bare ids":        {`"service":` + many(`{"id":"%d"}`), expand, did.ErrInvalidOptions},
		"under a base":    {base + `"alsoKnownAs":` + many(`"/%d"`), expand, did.ErrInvalidOptions},
		"controllers":     {base + `"x":` + many(`{"controller":"","n":%d}`), expand, did.ErrInvalidOptions},
		"relativeRef":     {endpoints, "?service=s&relativeRef=" + long, did.ErrInvalidOptions},
		"its fragment":    {endpoints, "?service=s&relativeRef=#" + long, did.ErrInvalidOptions},
		"escapes":         {`"x":"` + strings.Repeat("\x7f", diddoc.MaxSize/6) + `"`, "", did.ErrInvalidOptions},
		"large but plain": {`"x":"` + strings.Repeat("a", diddoc.MaxSize/2) + `"`, "", nil},
		"a look-up":       {`"service":` + many(`{"id":"?%d"}`), "#absent", did.ErrNotFound},
		"a bare look-up":  {`"service":` + many(`{"id":"%d"}`), "#7", nil},
	} {
		driver := answering(did.Result{Document: []byte(`{"id":"` + id + `",` + test.members + `}`)}, nil)
		resolver := drivers.Dereferencing(drivers.NewRouter(drivers.Route{Method: "example", Driver: driver}))
		var before, after runtime.MemStats
		runtime.ReadMemStats(&before)
		_, err := resolver.Resolve(t.Context(), parseURL(t, id+test.rest))
		runtime.ReadMemStats(&after)
		allocated := after.TotalAlloc - before.TotalAlloc
		// Building the answer would take 300 MB. Refusing it takes up to 100 under the race detector, which empties pools.
		if !errors.Is(err, test.want) || allocated > 32*diddoc.MaxSize {
			t.Errorf("%s: got %.200v after allocating %d MB", name, err, allocated>>20)
		}
	}
}
