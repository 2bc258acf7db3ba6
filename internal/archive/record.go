package archive

import (
	"encoding/base64"
	"encoding/hex"
	"fmt"
	"io"
	"math"
	"strconv"
	"strings"

	"github.com/didresolver/didresolver/did"
	"github.com/didresolver/didresolver/internal/codec/jsontree"
	"github.com/didresolver/didresolver/internal/method/evidence"
)

// ParseRecord reads a record of any kind.
func ParseRecord(f *Fields) (evidence.Record, error) {
	object := f.object
	var record evidence.Record
	switch kind := f.Text("kind"); kind {
	case evidence.SidetreeFile{}.Kind():
		record = evidence.SidetreeFile{URI: f.Name("uri"), Data: f.Base64("data")}
	case evidence.SidetreeFile{LargerThan: 1}.Kind():
		record = f.unusableFile()
	case evidence.SidetreeAnchor{}.Kind():
		record = f.anchor()
	case evidence.SidetreeAnchor{LockWriter: "any"}.Kind():
		record = f.unprovenAnchor()
	case evidence.SidetreeBlock{}.Kind():
		record = f.block()
	case evidence.SidetreeLedger{}.Kind():
		record = evidence.SidetreeLedger{Network: Network(f, evidence.SidetreeNetworks()...), Settings: f.Name("settings")}
	case evidence.FactomEntry{}.Kind():
		record = evidence.FactomEntry{
			Chain:    evidence.FactomChain{Network: Network(f, evidence.FactomMainnet, evidence.FactomTestnet), ID: f.Hash("chainId")},
			Position: f.Position(),
			Time:     f.Time("time"),
			ExtIDs:   f.HexList("extIds"),
			Content:  f.Hex("content", f.Text("content")),
		}
	case evidence.PeerSubmission{}.Kind():
		submission := evidence.PeerSubmission{DID: f.peerDID(MaxNameSize), Delta: f.RawObject("delta")}
		if object.Has("batch") {
			submission.Batch = f.Integer("batch", 0, evidence.HeightLimit)
		}
		record = submission
	case evidence.PeerLongForm{}.Kind():
		record = evidence.PeerLongForm{DID: f.peerDID(did.MaxLength)}
	default:
		f.Failf("unknown kind %.60q", kind)
	}
	return record, f.err
}

func (f *Fields) unusableFile() evidence.SidetreeFile {
	file := evidence.SidetreeFile{URI: f.Name("uri")}
	if f.object.Has("largerThan") {
		file.LargerThan = int(f.Integer("largerThan", 1, math.MaxInt32))
	} else {
		file.Fault = f.NonEmpty("fault")
	}
	return file
}

func (f *Fields) anchor() evidence.SidetreeAnchor {
	return evidence.SidetreeAnchor{
		Network: Network(f, evidence.SidetreeNetworks()...), Position: f.Position(), Time: f.Time("time"), AnchorString: f.Name("anchorString"),
	}
}

func (f *Fields) unprovenAnchor() evidence.SidetreeAnchor {
	anchor := f.anchor()
	if f.object.Has("lockFault") {
		anchor.LockFault = f.NonEmpty("lockFault")
	} else {
		anchor.LockWriter = f.NonEmpty("writer")
	}
	return anchor
}

func (f *Fields) block() evidence.SidetreeBlock {
	const exactLimit = 1 << 53
	block := evidence.SidetreeBlock{
		Network: Network(f, evidence.SidetreeNetworks()...), Height: f.Integer("height", 0, evidence.HeightLimit), Hash: f.Hash("hash"),
		Fees: f.Integer("fees", -exactLimit, exactLimit), Transactions: f.Integer("transactions", 1, evidence.IndexLimit+1),
	}
	fee, ok := f.object.Get("normalizedFee").(jsontree.Number)
	if block.NormalizedFee = fee.Float(); !ok || block.NormalizedFee < 0 || block.NormalizedFee > exactLimit {
		f.Failf(`"normalizedFee" must be a number of satoshis, without quotes`)
	}
	return block
}

func (f *Fields) peerDID(maxSize int) did.DID {
	id, err := did.Parse(f.Text("did"))
	if err != nil {
		f.Failf(`"did" is an %v`, err) // Not %w: a bad line is not a failed resolution, and must not pass for one.
	} else if id.Method() != "peer" || len(id.String()) > maxSize {
		f.Failf(`"did" is not a did:peer of at most %d bytes`, maxSize)
	}
	return id
}

// EncodeRecord writes a record of any kind.
func EncodeRecord(record evidence.Record) (*jsontree.Object, error) {
	line := NewLine(record.Kind())
	switch r := record.(type) {
	case evidence.SidetreeFile:
		// An index file can name a URI that is not even Unicode.
		switch line.Set("uri", strings.ToValidUTF8(r.URI, "\uFFFD")); {
		case r.Fault != "":
			line.Set("fault", r.Fault)
		case r.LargerThan > 0:
			line.Set("largerThan", Integer(int64(r.LargerThan)))
		default:
			line.Set("data", base64.StdEncoding.EncodeToString(r.Data))
		}
	case evidence.SidetreeAnchor:
		SetPosition(line.Set("network", string(r.Network)), r.Position, r.Time).Set("anchorString", r.AnchorString)
		if r.LockFault != "" {
			line.Set("lockFault", r.LockFault)
		} else if r.LockWriter != "" {
			line.Set("writer", r.LockWriter)
		}
	case evidence.SidetreeBlock:
		line.Set("network", string(r.Network)).Set("height", Integer(r.Height)).Set("hash", r.Hash.String()).
			Set("fees", Integer(r.Fees)).Set("transactions", Integer(r.Transactions)).
			Set("normalizedFee", jsontree.Number(strconv.FormatFloat(r.NormalizedFee, 'f', -1, 64)))
	case evidence.SidetreeLedger:
		line.Set("network", string(r.Network)).Set("settings", r.Settings)
	case evidence.FactomEntry:
		extIDs := make([]any, len(r.ExtIDs))
		for i, extID := range r.ExtIDs {
			extIDs[i] = hex.EncodeToString(extID)
		}
		SetPosition(line.Set("network", string(r.Chain.Network)).Set("chainId", r.Chain.ID.String()), r.Position, r.Time).
			Set("extIds", extIDs).Set("content", hex.EncodeToString(r.Content))
	case evidence.PeerSubmission:
		delta, err := jsontree.Strict.ParseObject(r.Delta)
		if err != nil {
			return nil, fmt.Errorf("a delta is %w", err)
		}
		if line.Set("did", r.DID.String()).Set("delta", delta); r.Batch > 0 {
			line.Set("batch", Integer(r.Batch))
		}
	case evidence.PeerLongForm:
		line.Set("did", r.DID.String())
	default:
		return nil, fmt.Errorf("a %s cannot be exported", record.Kind())
	}
	return line, nil
}

// ReadRecords is like [Read], for records of any kind.
func ReadRecords(source io.Reader, handle func(evidence.Record) error) (bool, error) {
	return Read(source, func(_ string, f *Fields) error {
		record, err := ParseRecord(f)
		if err != nil {
			return err
		}
		return handle(record)
	})
}

// Emitting turns a writer of lines into one of records.
func Emitting(write func(*jsontree.Object) error) func(evidence.Record) error {
	return func(record evidence.Record) error {
		line, err := EncodeRecord(record)
		if err != nil {
			return err
		}
		return write(line)
	}
}
