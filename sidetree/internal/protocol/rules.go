// Package protocol is Sidetree v1.0.1, as functions without I/O.
//
// [Rules.ReadBatch] turns an anchor and its files into operations, and
// [Rules.Replay] turns one DID's operations into its versions and a verdict on
// each operation. A hash is checked, and a signature verified, only in the latter.
// For a writer, [Rules.ParseRequest] and [History.Admit] judge an operation before it is anchored, and
// [Limits.WriteBatch] makes the files.
package protocol

import "github.com/didresolver/didresolver/sidetree/internal/document"

// These limits are not parameters of the protocol.
const (
	maxWriterLockSize = 200
	maxDIDTypeLength  = 4
	coordinateLength  = 43
)

// Rules holds the limits of a protocol version, and each point on which ION departs from the specification. A flag
// that is set selects the specification's rule, and one that is not selects ION's, on which its nodes must agree.
type Rules struct {
	Limits

	// Patches says which patches are valid.
	Patches document.Vocabulary
	// LockAbove is the operation count above which a batch must name a value lock.
	LockAbove int

	// OptionalMembers admits kid, a JWK nonce, anchorOrigin, anchorFrom and anchorUntil.
	OptionalMembers bool
	// ExactFiles refuses overlong hashes, padded varints in a hash, unknown members in a
	// proof file, and anything but an object as the operations of a core index file.
	ExactFiles bool
	// ExactKeys refuses the signature of a revealed key whose coordinates are in
	// base64, where a JWK must have base64url. ION reads either alphabet.
	ExactKeys bool
	// NoIdleProvisionalIndex voids a batch that has a provisional index file
	// although it only deactivates.
	NoIdleProvisionalIndex bool

	// CreateWithoutDelta publishes an empty, recoverable DID if a create's delta is missing or invalid (§
	// Operation Compilation). ION ignores such a create.
	CreateWithoutDelta bool
	// InvalidPatchUndoes confines an invalid patch to its own operation. On ION it
	// voids the chunk file.
	InvalidPatchUndoes bool
	// ProofsAreSeparable confines an unavailable core proof file, and an unavailable
	// or invalid provisional one, to the operations that it proves.
	ProofsAreSeparable bool
	// MisfitsAreSkipped skips an update for a DID that the batch already holds,
	// and a deactivate signed for another DID. On ION each voids its file.
	MisfitsAreSkipped bool
	// LongFormMustMatch refuses a long form whose delta is not the one hashed. On
	// ION it gives an empty document.
	LongFormMustMatch bool
}

// IONRules returns the behaviour of the reference implementation, which is ION's consensus.
func IONRules() Rules {
	return Rules{Limits: DefaultLimits(), Patches: document.Reference, LockAbove: 100}
}

// SpecificationRules returns the rules of Sidetree v1.0.1, with ION's behaviour where the text is silent.
func SpecificationRules() Rules {
	return Rules{
		Limits:                 DefaultLimits(),
		Patches:                document.Specified,
		LockAbove:              mostOperations,
		OptionalMembers:        true,
		ExactFiles:             true,
		ExactKeys:              true,
		NoIdleProvisionalIndex: true,
		CreateWithoutDelta:     true,
		InvalidPatchUndoes:     true,
		ProofsAreSeparable:     true,
		MisfitsAreSkipped:      true,
		LongFormMustMatch:      true,
	}
}

// RulesOf returns a network's rules with the default limits. See [Schedule.Rules] for those at a height.
func RulesOf(network Network) Rules {
	if network == Sidetree {
		return SpecificationRules()
	}
	return IONRules()
}

// forAdmitted lifts the limits that bear on a single operation. [Rules.ReadBatch] has held it to those of its
// anchor's version, so one history can span versions, and neither a replay nor a stored summary depends on them.
func (r Rules) forAdmitted() Rules {
	r.MaxHashLength, r.NonceSize = mostHashLength, 0
	return r
}

// allowing returns the names that an object may hold under these rules.
func (r Rules) allowing(always []string, optional ...string) []string {
	if r.OptionalMembers {
		return append(always, optional...)
	}
	return always
}
