package db

import (
	"testing"

	"github.com/didresolver/didresolver/internal/testkit/storetest"
)

func TestOnEachDatabase(t *testing.T) {
	storetest.OnEachDatabase(t,
		testBatchIsReadAgainOnlyForAFileThatItLacks,
		testBlocksAreAppendedAndRolledBack,
		testEvidenceIsNewRepeatedOrAContradiction,
		testImportedBlocksAndSettingsMustAgree,
		testLeasePassesOnWhenItRunsOut,
		testOneHoldsTheLease,
		testQueueOfMissingFiles,
		testSyncedNeedsEveryBlockAndEveryFileAskedFor,
		testScheduleChangesOnlyWhereNothingIsRead,
		testUnreadableFileIsNotAMissingOne,
	)
}

func check(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}
