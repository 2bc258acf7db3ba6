package nodehttp

import (
	"net/http"
	"testing"
	"time"
)

func TestRetryAfter(t *testing.T) {
	now := time.Date(2030, 1, 2, 3, 4, 5, 0, time.UTC)
	date := func(offset time.Duration) string { return now.Add(offset).Format(http.TimeFormat) }
	for _, test := range []struct {
		retryAfter, date string
		want             time.Duration
	}{
		{"", "", 0},
		{"soon", "", 0},
		{"-5", "", 0},
		{"12", "", 12 * time.Second},
		{"99999999999999999999999", "", MaxRetryAfter},
		{date(time.Minute), "", time.Minute},
		{date(-time.Minute), "", 0},
		{date(-time.Minute), date(-90 * time.Second), 30 * time.Second},
	} {
		header := http.Header{"Retry-After": {test.retryAfter}, "Date": {test.date}}
		if got := RetryAfter(header, now); got != test.want {
			t.Errorf("%+v: got %v", test, got)
		}
	}
}
