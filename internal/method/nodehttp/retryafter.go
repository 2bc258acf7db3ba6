package nodehttp

import (
	"errors"
	"net/http"
	"strconv"
	"time"
)

// MaxRetryAfter bounds the pause that a server can ask for, so that one wrong header cannot stop a client for good.
const MaxRetryAfter = time.Hour

// RetryAfter returns the pause that a reply asks for (RFC 9110, section 10.2.3), or 0 if it asks for none.
func RetryAfter(header http.Header, now time.Time) time.Duration {
	text := header.Get("Retry-After")
	if seconds, err := strconv.ParseUint(text, 10, 32); err == nil || errors.Is(err, strconv.ErrRange) {
		return min(time.Duration(seconds)*time.Second, MaxRetryAfter)
	}
	until, err := http.ParseTime(text)
	if err != nil {
		return 0
	}
	// The server's clock may differ from ours.
	if serverNow, err := http.ParseTime(header.Get("Date")); err == nil {
		now = serverNow
	}
	return min(max(until.Sub(now), 0), MaxRetryAfter)
}
