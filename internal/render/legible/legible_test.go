package legible

import (
	"testing"

	"github.com/didresolver/didresolver/did"
)

func TestEvidenceTellsWhatIsMissing(t *testing.T) {
	for evidence, want := range map[did.Evidence]string{
		{}:                     "",
		{MissingFiles: 1}:      " 1 file that the ledger names is missing, and may hold a change to this DID.",
		{WaitingOperations: 1}: " 1 operation on this DID waits for a file, and may change the document.",
		{MissingFiles: 3, WaitingOperations: 2}: " 3 files that the ledger names are missing, and may hold a change to this DID." +
			" 2 operations on this DID wait for a file, and may change the document.",
	} {
		evidence.Source = did.SourceNode
		if got := Evidence(evidence); got != Evidence(did.Evidence{Source: did.SourceNode})+want {
			t.Errorf("%+v: got %q", evidence, got)
		}
	}
}
