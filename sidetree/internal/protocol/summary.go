package protocol

import (
	"crypto/sha256"
	"errors"
	"strings"
	"time"

	"github.com/didresolver/didresolver/did"
	"github.com/didresolver/didresolver/internal/codec/jsontree"
	"github.com/didresolver/didresolver/internal/method/evidence"
)

var errOtherDID = errors.New("the deactivate was signed for another DID")

// maxUsualSize is above the size of any proof that is not padded.
const maxUsualSize = 4 << 10

// A Summary is all that [Rules.Compile] needs of an operation. It follows from the operation alone, so it can be
// stored, and the operation is then neither parsed nor verified again. It is small however large the operation is.
type Summary struct {
	// Checksum is the caller's name for the operation, and must differ for any other.
	Checksum int64
	Type     OperationType
	Position evidence.Position
	Ordinal  int
	Time     time.Time
	// RevealValue is empty for a create.
	RevealValue string
	// ProofHash tells a repeated operation from a rival.
	ProofHash [16]byte
	// IsLarge is set if the operation is padded, so that few of its kind fit in memory at once.
	IsLarge bool
	// AwaitsFile is set if a file that has not arrived yet may complete the operation.
	AwaitsFile bool

	// Status is set, with Code and Reason, if the operation cannot count whatever the DID's state is.
	Status Status
	Code   did.ReasonCode
	Reason string

	// Spends is the commitment to the key that is revealed. RecoveryCommitment is the one that a create or
	// a recover leaves. UpdateCommitment is empty, and NoDelta says why, unless the delta is the one that was hashed.
	Spends, RecoveryCommitment, UpdateCommitment string
	NoDelta                                      string
	// Signature is checked only when the compilation reaches the operation.
	Signature SignatureState

	// parsed saves reading the operation again. It may be nil.
	parsed *parsedOperation
}

// A SignatureState is what is known of a signature.
type SignatureState int8

// The states of a signature.
const (
	SignatureUnchecked SignatureState = iota
	SignatureValid
	SignatureInvalid
)

// A parsedOperation has passed every check that does not depend on the DID's state, but for the signature.
type parsedOperation struct {
	proof                      *proof // It is nil for a create.
	spends, recoveryCommitment string
	// delta is nil, and noDelta says why, unless it is the one that was hashed.
	delta   *delta
	noDelta string
}

// Summarize makes every check that does not depend on the DID's state, but for the signature.
func (r Rules) Summarize(op Operation) Summary {
	proofHash := sha256.Sum256(op.Proof)
	s := Summary{
		Type: op.Type, Position: op.Position, Ordinal: op.Ordinal, Time: op.Time,
		RevealValue: shortened(op.RevealValue), ProofHash: [16]byte(proofHash[:]), AwaitsFile: op.Loss.Waiting,
	}
	s.IsLarge = len(op.Proof)+len(op.RevealValue) > maxUsualSize || len(op.Delta) > maxUsualSize
	if op.Loss.Whole || op.Type == Create && op.Delta == nil && !r.CreateWithoutDelta {
		s.Status, s.Code = outcomeOf(op.Loss)
		s.Reason = op.Loss.Reason
		return s
	}
	parsed, err := r.parseOperation(op)
	if err != nil {
		s.Status, s.Code, s.Reason = Ignored, evidence.CodeOf(err), err.Error()
		return s
	}
	s.parsed, s.Spends, s.NoDelta = parsed, parsed.spends, parsed.noDelta
	if s.RecoveryCommitment = shortened(parsed.recoveryCommitment); parsed.delta != nil {
		s.UpdateCommitment = shortened(parsed.delta.updateCommitment)
	}
	return s
}

// Compact drops what the summary keeps of the operation itself, which is read again when it is needed.
func (s *Summary) Compact() { s.parsed = nil }

// shortened replaces a hash that is too long to match anything by a text that matches only its equals.
// ION puts no limit on a hash's length.
func shortened(hash string) string {
	if len(hash) <= maxHashLength {
		return strings.Clone(hash)
	}
	return "#" + hashOf([]byte(hash))
}

// leaves returns the commitment that takes the place of the one spent. It is empty if none does.
func (s *Summary) leaves() string {
	if s.Type == Update {
		return s.UpdateCommitment
	}
	return s.RecoveryCommitment
}

// outcomeOf judges an operation that cannot count because a file of its batch is missing or invalid.
func outcomeOf(loss Loss) (Status, did.ReasonCode) {
	switch {
	case loss.Waiting && loss.OverLock:
		return Waiting, did.ReasonLockUnchecked
	case loss.Waiting:
		return Waiting, did.ReasonFileMissing
	case loss.OverLock:
		return Ignored, did.ReasonLockInvalid
	default:
		return Ignored, did.ReasonInvalidBatch
	}
}

func (r Rules) parseOperation(op Operation) (*parsedOperation, error) {
	p, err := r.forAdmitted().parseAtAnyHeight(op)
	if p == nil || p.spends == "" {
		return p, err
	}
	switch height := float64(op.Position.Height()); {
	case height < p.proof.anchorFrom:
		err = evidence.Reasonf(did.ReasonOutsideWindow,
			"it was anchored before its anchorFrom, %.0f", p.proof.anchorFrom)
	case height > p.proof.anchorUntil:
		err = evidence.Reasonf(did.ReasonOutsideWindow,
			"it was anchored after its anchorUntil, %.0f", p.proof.anchorUntil)
	}
	return p, err
}

// parseAtAnyHeight also returns what it has read if only the delta is at fault.
func (r Rules) parseAtAnyHeight(op Operation) (*parsedOperation, error) {
	p := &parsedOperation{}
	read := r.readSigned
	if op.Type == Create {
		read = r.readCreate
	}
	deltaHash, err := read(op, p)
	if err != nil || op.Type == Deactivate {
		return p, err
	}
	switch {
	case op.Delta == nil:
		p.noDelta = op.Loss.Reason
	case hashOf(op.Delta) != deltaHash:
		p.noDelta = "the delta does not match its hash"
	default:
		value, err := jsontree.ECMAScript.Parse(op.Delta)
		if err != nil {
			return nil, err
		}
		if p.delta, err = r.parseDelta(value); err != nil {
			return nil, err
		}
	}
	if op.Type == Update && p.delta == nil {
		return p, evidence.Reasonf(did.ReasonDeltaMismatch, "%s", p.noDelta)
	}
	return p, nil
}

func (r Rules) readCreate(op Operation, p *parsedOperation) (deltaHash string, err error) {
	if hashOf(op.Proof) != op.Suffix {
		return "", errors.New("the suffix data does not hash to the DID's suffix")
	}
	value, err := jsontree.ECMAScript.Check(op.Proof)
	if err != nil {
		return "", err
	}
	data, err := r.parseSuffixData(value)
	p.recoveryCommitment = data.recoveryCommitment
	return data.deltaHash, err
}

func (r Rules) readSigned(op Operation, p *parsedOperation) (deltaHash string, err error) {
	if p.proof, err = r.parseProof(op.Type, string(op.Proof)); err != nil {
		return "", err
	}
	key := jsontree.Canonical(p.proof.key)
	switch {
	case hashOf(key) != op.RevealValue:
		return "", evidence.Reasonf(did.ReasonWrongKey, "the reveal value is not the hash of the key that signed")
	case op.Type == Deactivate && p.proof.didSuffix != op.Suffix:
		return "", errOtherDID
	}
	p.spends, p.recoveryCommitment = commitmentTo(key), p.proof.recoveryCommitment
	return p.proof.deltaHash, nil
}
