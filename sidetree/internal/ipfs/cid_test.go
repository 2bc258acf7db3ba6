package ipfs

import "testing"

// These CIDs are well known. Files of several blocks are compared with Kubo's and the reference's in the
// integration tests.
func TestCIDOfAFileOfOneBlock(t *testing.T) {
	for text, want := range map[string]string{
		"":              "QmbFMke1KXqnYyBBWxB74N4c5SBnJMVAiMNRcGu6x1AwQH",
		"hello world\n": "QmT78zSuBmuS4z925WZfrqQ1qHaJ56DQaTfyMUF7F8ff5o",
	} {
		if got := CIDOf([]byte(text)); got != want {
			t.Errorf("%q: got %s", text, got)
		}
	}
}
