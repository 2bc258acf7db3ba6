package server

import (
	"bytes"
	"encoding/json"
	"errors"
	"net/http"
	"net/http/httptest"
	"slices"
	"strings"
	"testing"
)

func TestOnlyALargeBatchMustBeAdmitted(t *testing.T) {
	errBusy := errors.New("busy")
	for body, want := range map[string]error{
		"[" + strings.Repeat("0,", smallBatchDeltas-1) + "0]": nil,
		"[" + strings.Repeat("0,", smallBatchDeltas) + "0]":   errBusy,
		"{}" + strings.Repeat(" ", smallBatchSize-2):          nil,
		"{}" + strings.Repeat(" ", smallBatchSize-1):          errBusy,
	} {
		request := httptest.NewRequestWithContext(t.Context(), http.MethodPost, "/", strings.NewReader(body))
		if _, err := readBatch(request, func() error { return errBusy }); !errors.Is(err, want) {
			t.Errorf("%d bytes: got %v, want %v", len(body), err, want)
		}
	}
}

// FuzzSplitBatch compares the result with that of the standard library.
func FuzzSplitBatch(f *testing.F) {
	for _, body := range []string{` {"a":1,"a":2} `, `[]`, `[ {"a":[1]} , 0,"\ud800" ]`, `[0,]`, `[0] 0`, `[0`, `null`, ``} {
		f.Add([]byte(body))
	}
	f.Fuzz(func(t *testing.T, body []byte) {
		var want []json.RawMessage
		trimmed := bytes.TrimRight(bytes.TrimLeft(body, " \t\r\n"), " \t\r\n")
		isValid := json.Unmarshal(trimmed, &want) == nil && want != nil
		if bytes.HasPrefix(trimmed, []byte("{")) {
			want, isValid = []json.RawMessage{trimmed}, json.Valid(trimmed)
		}
		got, err := splitBatch(body, func() error { return nil })
		isSame := func(a, b json.RawMessage) bool { return bytes.Equal(a, b) }
		if isValid != (err == nil) && len(want) <= maxBatchDeltas || err == nil && !slices.EqualFunc(got, want, isSame) {
			t.Errorf("got %q, %v; want %q", got, err, want)
		}
	})
}
