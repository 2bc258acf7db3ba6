package upstream

import (
	"errors"
	"strings"
	"testing"

	"github.com/didresolver/didresolver/internal/method/nodehttp"
)

func TestNotFoundKeepsTheCountOfMissingFiles(t *testing.T) {
	body := `{"didResolutionMetadata":{"error":{"type":"https://www.w3.org/ns/did#NOT_FOUND","detail":"(missingFiles: 7)"}}}`
	err := failureOf(nodehttp.Reply{Status: 404, Body: []byte(body)})
	if !errors.Is(err, ErrNotFound) || !strings.Contains(err.Error(), "missingFiles: 7") {
		t.Errorf("got %v", err)
	}
}
