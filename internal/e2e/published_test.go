//go:build published

package e2e

import "testing"

// The data that others published is not ours to ship, so it lies beside the checkout.
const publishedCorpora = "../../../shared/public/*"

func TestPublishedData(t *testing.T) { runCorpora(t, corporaIn(t, publishedCorpora)) }
