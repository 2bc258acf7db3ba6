package protocol

// These are the limits of v1.0.1 (§ Default Parameters). A reader or a writer takes those of its [Rules].
const (
	MaxOperations       = 10_000
	MaxIndexFileSize    = 1_000_000
	MaxProofFileSize    = 2_500_000
	MaxChunkFileSize    = 10_000_000
	DecompressionFactor = 3
	MaxDeltaSize        = 1000

	maxURILength  = 100
	maxHashLength = 100
	nonceSize     = 16
)

// No version may choose more than these.
const (
	mostOperations = 4 * MaxOperations
	mostHashLength = 1000
)

// Limits are the numbers among the parameters of a protocol version (§ Default Parameters).
type Limits struct {
	// MaxOperations is the most operations in a batch.
	MaxOperations int
	// File sizes are in bytes, compressed.
	MaxCoreIndexFileSize, MaxProvisionalIndexFileSize, MaxProofFileSize, MaxChunkFileSize int
	// DecompressionFactor bounds a decompressed file at this multiple of the size limit of its type. The
	// specification can be read as multiplying the file's own size, but valid chunk files compress better than
	// that, so this follows the reference implementation.
	DecompressionFactor int
	// MaxDeltaSize is in bytes of canonical JSON.
	MaxDeltaSize int
	// MaxURILength and MaxHashLength are in characters.
	MaxURILength, MaxHashLength int
	// NonceSize is the exact number of bytes in the nonce of a revealed key, or 0 for any number.
	NonceSize int
}

// DefaultLimits returns the limits of v1.0.1, which are also ION's.
func DefaultLimits() Limits {
	return Limits{
		MaxOperations:               MaxOperations,
		MaxCoreIndexFileSize:        MaxIndexFileSize,
		MaxProvisionalIndexFileSize: MaxIndexFileSize,
		MaxProofFileSize:            MaxProofFileSize,
		MaxChunkFileSize:            MaxChunkFileSize,
		DecompressionFactor:         DecompressionFactor,
		MaxDeltaSize:                MaxDeltaSize,
		MaxURILength:                maxURILength,
		MaxHashLength:               maxHashLength,
		NonceSize:                   nonceSize,
	}
}
