//go:build published && integration

package e2e

import "testing"

func TestPublishedDataOnPostgreSQL(t *testing.T) {
	runCorporaOnPostgreSQL(t, corporaIn(t, publishedCorpora))
}
