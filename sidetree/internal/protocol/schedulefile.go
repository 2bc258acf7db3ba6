package protocol

import (
	"errors"
	"fmt"
	"math"
	"slices"
	"strconv"

	"github.com/didresolver/didresolver/internal/codec/jsontree"
	"github.com/didresolver/didresolver/internal/method/evidence"
)

// MaxScheduleSize bounds the JSON of a schedule, in bytes.
const MaxScheduleSize = 256 << 10

const (
	// implementedVersion is the one release of the specification whose rules we have.
	implementedVersion = "1.0.1"
	maxVersions        = 100
	// hashLength is that of a SHA-256 multihash in base64url, and of the shortest CID of one.
	hashLength = 46
)

// A parameter is a number that a version may choose, under its name in § Default Parameters.
type parameter struct {
	name        string
	value       *int
	least, most int
}

// parameters returns the numbers of l. At the greatest values a chunk file still fits in a line of an archive, and a
// long form in a request.
func (l *Limits) parameters() []parameter {
	return []parameter{
		{"MAX_OPERATION_COUNT", &l.MaxOperations, 1, mostOperations},
		{"MAX_CORE_INDEX_FILE_SIZE", &l.MaxCoreIndexFileSize, 1, 4 * MaxIndexFileSize},
		{"MAX_PROVISIONAL_INDEX_FILE_SIZE", &l.MaxProvisionalIndexFileSize, 1, 4 * MaxIndexFileSize},
		{"MAX_PROOF_FILE_SIZE", &l.MaxProofFileSize, 1, 4 * MaxProofFileSize},
		{"MAX_CHUNK_FILE_SIZE", &l.MaxChunkFileSize, 1, 4 * MaxChunkFileSize},
		{"MAX_MEMORY_DECOMPRESSION_FACTOR", &l.DecompressionFactor, 1, 10},
		{"MAX_DELTA_SIZE", &l.MaxDeltaSize, 1, 32_000},
		{"MAX_CAS_URI_LENGTH", &l.MaxURILength, hashLength, 1000},
		{"MAX_OPERATION_HASH_LENGTH", &l.MaxHashLength, hashLength, mostHashLength},
		{"NONCE_SIZE", &l.NonceSize, 1, 256},
	}
}

// implementedAlgorithm returns the one value that we have for a parameter that names an algorithm, or else "".
func implementedAlgorithm(parameter string) string {
	return map[string]string{
		"HASH_ALGORITHM":               "SHA256",
		"HASH_PROTOCOL":                "Multihash",
		"DATA_ENCODING_SCHEME":         "Base64URL",
		"JSON_CANONICALIZATION_SCHEME": "JCS",
		"KEY_ALGORITHM":                "secp256k1",
		"SIGNATURE_ALGORITHM":          "ES256K",
		"CAS_PROTOCOL":                 "IPFS",
		"CAS_URI_ALGORITHM":            "IPFS CID",
		"COMPRESSION_ALGORITHM":        "GZIP",
		"REVEAL_VALUE":                 "SHA256 Multihash",
	}[parameter]
}

// ParseSchedule reads a JSON array of versions, like [{"height":800000,"parameters":{"MAX_DELTA_SIZE":2000}}]. A
// version keeps each parameter that it does not name from the one before.
func ParseSchedule(text []byte) (schedule Schedule, err error) {
	value, err := jsontree.Strict.Parse(text)
	if err != nil {
		return nil, fmt.Errorf("the versions are %w", err)
	}
	entries, _ := value.([]any)
	if len(entries) == 0 || len(entries) > maxVersions {
		return nil, fmt.Errorf("the versions must be a JSON array of 1 to %d objects", maxVersions)
	}
	previous := Activation{Height: -1, Limits: DefaultLimits()}
	for i, entry := range entries {
		next, err := readActivation(entry, previous)
		if err != nil {
			return nil, fmt.Errorf("version %d of %d: %w", i+1, len(entries), err)
		}
		if next.Limits != previous.Limits {
			schedule = append(schedule, next)
		}
		previous = next
	}
	return schedule, nil
}

func readActivation(value any, previous Activation) (next Activation, err error) {
	entry, isObject := value.(*jsontree.Object)
	if !isObject {
		return next, errors.New("it is not an object")
	}
	if err := entry.Only("height", "version", "parameters"); err != nil {
		return next, err
	}
	if entry.Has("version") && entry.Get("version") != implementedVersion {
		return next, fmt.Errorf("the version %.60s of Sidetree is not implemented; only %q is",
			jsontree.Encode(entry.Get("version")), implementedVersion)
	}
	next = previous
	if next.Height, err = wholeNumber("height", entry.Get("height"), 0, evidence.HeightLimit-1); err != nil {
		return next, err
	} else if next.Height <= previous.Height {
		return next, fmt.Errorf("its height is not above that of the version before it, %d", previous.Height)
	}
	chosen, isObject := entry.Object("parameters")
	if !isObject && entry.Has("parameters") {
		return next, errors.New("parameters is not an object")
	}
	for name, value := range chosen.All() {
		if err := next.set(name, value); err != nil {
			return next, err
		}
	}
	return next, nil
}

func (l *Limits) set(name string, value any) error {
	numbers := l.parameters()
	i := slices.IndexFunc(numbers, func(p parameter) bool { return p.name == name })
	switch algorithm := implementedAlgorithm(name); {
	case i >= 0:
		number, err := wholeNumber(name, value, int64(numbers[i].least), int64(numbers[i].most))
		*numbers[i].value = int(number)
		return err
	case name == "GENESIS_TIME":
		return errors.New("GENESIS_TIME belongs to the network and not to a version: set its GENESIS_HEIGHT")
	case algorithm == "":
		return fmt.Errorf("%.60q is not a parameter of Sidetree %s", name, implementedVersion)
	case value != algorithm:
		return fmt.Errorf("the %s %.60s is not implemented; only %q is", name, jsontree.Encode(value), algorithm)
	}
	return nil
}

func wholeNumber(name string, value any, least, most int64) (int64, error) {
	number, isNumber := value.(jsontree.Number)
	if f := number.Float(); isNumber && f >= float64(least) && f <= float64(most) && f == math.Trunc(f) {
		return int64(f), nil
	}
	return 0, fmt.Errorf("%s must be a whole number from %d to %d, without quotes", name, least, most)
}

// JSON returns the shortest tree from which [ParseSchedule] reads the schedule.
func (s Schedule) JSON() (entries []any) {
	if len(s) == 0 {
		s = Schedule{{Limits: DefaultLimits()}}
	}
	previous := DefaultLimits()
	for _, version := range s {
		changed, before := jsontree.NewObject(), previous.parameters()
		for i, p := range version.parameters() {
			if *p.value != *before[i].value {
				changed.Set(p.name, jsontree.Number(strconv.Itoa(*p.value)))
			}
		}
		entries = append(entries, jsontree.NewObject().
			Set("height", jsontree.Number(strconv.FormatInt(version.Height, 10))).
			Set("version", implementedVersion).Set("parameters", changed))
		previous = version.Limits
	}
	return entries
}
