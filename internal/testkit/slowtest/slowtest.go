// Package slowtest marks the tests that compute for seconds, and so for minutes under the race detector.
package slowtest

import "testing"

// SkipIfShort skips a test under -short. It is only for tests that also run without the integration tag.
func SkipIfShort(t *testing.T) {
	t.Helper()
	if testing.Short() {
		t.Skip("this test computes for too long to run with -short")
	}
}
