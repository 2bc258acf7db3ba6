package server

import (
	"crypto/sha256"
	"encoding/base64"
	"net/http"
	"strings"

	"github.com/didresolver/didresolver/did"
	"github.com/didresolver/didresolver/jsonpatchparam"
)

// briefly is how long a revoked key can live on in a cache that is not ours.
const briefly = "max-age=10, must-revalidate"

// cacheControl lets others keep only what is anchored and current.
func cacheControl(url did.URL, result did.Result, err error) string {
	switch synced := result.Evidence.Synced; {
	case err != nil || isPatched(url) || url.Params["noCache"] == "true":
		return "no-store"
	case synced != nil && !*synced:
		return "no-cache"
	default:
		return briefly
	}
}

func isPatched(url did.URL) bool {
	_, ok := url.Params[jsonpatchparam.Name]
	return ok
}

// entityTag is a cryptographic hash, so that all replicas agree on it and nobody
// can write a document that passes for the one before.
func entityTag(mediaType string, body []byte) string {
	var room [128]byte
	sum := sha256.Sum256(body)
	sum = sha256.Sum256(append(append(room[:0], sum[:]...), mediaType...))
	return string(append(base64.RawURLEncoding.AppendEncode(append(room[:0], '"'), sum[:18]), '"'))
}

// holdsCurrent reports whether the client has named tag in If-None-Match. The
// comparison is weak, as RFC 9110 has it: proxies that compress add the W/.
func holdsCurrent(request *http.Request, tag string) bool {
	if request.Method == http.MethodPost {
		return false
	}
	for _, line := range request.Header["If-None-Match"] {
		for held := range strings.SplitSeq(line, ",") {
			if held = strings.TrimSpace(held); held == "*" || strings.TrimPrefix(held, "W/") == tag {
				return true
			}
		}
	}
	return false
}
