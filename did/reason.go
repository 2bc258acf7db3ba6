package did

// A ReasonCode says why an [Event] has its outcome. Codes keep their meaning, and
// later releases may add to them.
type ReasonCode string

// The codes of an event that was applied.
const (
	// ReasonValid means that it passed every check.
	ReasonValid ReasonCode = "valid"
	// ReasonSuperseded means that it counted until a Sidetree recover or deactivate replaced its result.
	ReasonSuperseded ReasonCode = "superseded"
	// ReasonPatchesUndone means that it spent its key, but a patch failed, so the document is unchanged.
	ReasonPatchesUndone ReasonCode = "patches_undone"
	// ReasonDeltaLost means that it is a create or a recover that counts without its delta, and leaves an empty
	// document.
	ReasonDeltaLost ReasonCode = "delta_lost"
)

// The codes of an event that is ignored, or waits.
const (
	// ReasonMalformed means that it cannot be read, or lacks something that its type needs.
	ReasonMalformed ReasonCode = "malformed"
	// ReasonUnrelated means that it is a Factom entry that is no DID operation.
	ReasonUnrelated ReasonCode = "unrelated"
	// ReasonBadSignature means that it has a signature that does not verify.
	ReasonBadSignature ReasonCode = "bad_signature"
	// ReasonWrongKey means that it is signed by a key that is not committed to, not active, or deleted.
	ReasonWrongKey ReasonCode = "wrong_key"
	// ReasonUnauthorized means that it has signers who lack the priority or the privilege.
	ReasonUnauthorized ReasonCode = "unauthorized"
	// ReasonReplayed means that it repeats an earlier one.
	ReasonReplayed ReasonCode = "replayed"
	// ReasonLostFork means that it uses a key that an earlier operation has spent.
	ReasonLostFork ReasonCode = "lost_fork"
	// ReasonKeyReused means that it commits to, or adds, a key that has been used before.
	ReasonKeyReused ReasonCode = "key_reused"
	// ReasonConflict means that it does not fit the state, such as by adding an id that is taken.
	ReasonConflict ReasonCode = "conflict"
	// ReasonDeltaMismatch means that it is an update whose delta is not the one that was signed.
	ReasonDeltaMismatch ReasonCode = "delta_mismatch"
	// ReasonOutsideWindow means that it was anchored before its anchorFrom or after its anchorUntil.
	ReasonOutsideWindow ReasonCode = "outside_window"
	// ReasonNotCreated means that it belongs to a DID without a valid create, first entry or genesis.
	ReasonNotCreated ReasonCode = "not_created"
	// ReasonAlreadyCreated means that it is a create after the one that counts.
	ReasonAlreadyCreated ReasonCode = "already_created"
	// ReasonDeactivated means that it belongs to a DID that is deactivated.
	ReasonDeactivated ReasonCode = "deactivated"
	// ReasonUnsupportedVersion means that it belongs to a DID that was upgraded to a version whose rules are not known.
	ReasonUnsupportedVersion ReasonCode = "unsupported_version"
	// ReasonFileMissing means that it lacks a file of its batch.
	ReasonFileMissing ReasonCode = "file_missing"
	// ReasonInvalidBatch means that it is in a batch that breaks a rule.
	ReasonInvalidBatch ReasonCode = "invalid_batch"
	// ReasonLockUnchecked means that it is in a batch whose value lock has not been looked up yet.
	ReasonLockUnchecked ReasonCode = "lock_unchecked"
	// ReasonLockInvalid means that it is in a batch that no value lock covers.
	ReasonLockInvalid ReasonCode = "lock_invalid"
	// ReasonAwaitsDelta means that it names a key or an id that no admitted delta defines.
	ReasonAwaitsDelta ReasonCode = "awaits_delta"
)
