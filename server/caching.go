package server

import (
	"crypto/sha256"
	"encoding/base64"
	"net/http"
	"strings"

	"github.com/didresolver/didresolver/did"
	"github.com/didresolver/didresolver/jsonpatchparam"
)

// shortLived bounds the time for which an HTTP cache can still serve a key that has been revoked.
const shortLived = "max-age=10, must-revalidate"

// cacheControl lets HTTP caches reuse an answer only if it is a success, is not patched, and is not known to lag
// behind the ledger (RFC 9111, section 5.2.2).
func cacheControl(url did.URL, result did.Result, err error) string {
	switch synced := result.Evidence.Synced; {
	case err != nil || isPatched(url) || url.Params["noCache"] == "true":
		return "no-store"
	case synced != nil && !*synced:
		return "no-cache"
	default:
		return shortLived
	}
}

func isPatched(url did.URL) bool {
	_, ok := url.Params[jsonpatchparam.Name]
	return ok
}

// entityTag is a cryptographic hash of the answer, so that all replicas compute the same tag, and nobody can
// write a new document that has the tag of an old one.
func entityTag(mediaType string, body []byte) string {
	var buffer [128]byte
	sum := sha256.Sum256(body)
	sum = sha256.Sum256(append(append(buffer[:0], sum[:]...), mediaType...))
	return string(append(base64.RawURLEncoding.AppendEncode(append(buffer[:0], '"'), sum[:18]), '"'))
}

// matchesIfNoneMatch reports whether the client has named tag in If-None-Match. The comparison is weak (RFC
// 9110, section 13.1.2), which matters because proxies that compress add the W/ prefix.
func matchesIfNoneMatch(request *http.Request, tag string) bool {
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
