package db

import (
	"context"
	"encoding/base64"
	"math"
	"strconv"
	"strings"

	"github.com/didresolver/didresolver/internal/archive"
	"github.com/didresolver/didresolver/internal/codec/jsontree"
	"github.com/didresolver/didresolver/internal/method/evidence"
	"github.com/didresolver/didresolver/sidetree/internal/protocol"
)

// These are the kinds of archive line. An unusable file and an anchor with an unchecked or invalid value lock have
// kinds of their own, so that an older reader rejects them instead of taking them for valid ones.
const (
	kindFile           = "sidetree.file"
	kindUnusableFile   = "sidetree.unusable-file"
	kindAnchor         = "sidetree.anchor"
	kindUnprovenAnchor = "sidetree.unproven-anchor"
	kindBlock          = "sidetree.block"
	kindSettings       = "sidetree.ledger"
	kindWitnessBlock   = "sidetree.witness-block"
)

// Kinds lists the kinds that [Tx.AddLine] takes.
func Kinds() []string {
	return []string{
		kindFile, kindUnusableFile, kindAnchor, kindUnprovenAnchor, kindBlock, kindWitnessBlock, kindSettings,
		kindVersions,
	}
}

// AddLine stores a line of an archive. It returns false if the store already has that information.
func (tx *Tx) AddLine(ctx context.Context, kind string, line *archive.Fields) (isNew bool, err error) {
	if err := tx.noteUsedThrough(ctx); err != nil {
		return false, err
	}
	switch kind {
	case kindVersions:
		return addIfValid(ctx, line, readSchedule(line), tx.addSchedule)
	case kindFile, kindUnusableFile:
		return addIfValid(ctx, line, readFile(kind, line), tx.AddFile)
	case kindAnchor, kindUnprovenAnchor:
		return addIfValid(ctx, line, readAnchor(kind, line), tx.AddAnchor)
	case kindBlock:
		return addIfValid(ctx, line, readBlock(line), tx.AddBlock)
	case kindWitnessBlock:
		return addIfValid(ctx, line, readWitnessBlock(line), tx.AddWitnessBlock)
	default:
		settings := protocol.LedgerSettings{Network: readNetwork(line), Settings: line.Name("settings")}
		return addIfValid(ctx, line, settings, tx.AddSettings)
	}
}

func addIfValid[Record any](
	ctx context.Context, line *archive.Fields, record Record, add func(context.Context, Record) (bool, error),
) (bool, error) {
	if err := line.Err(); err != nil {
		return false, err
	}
	return add(ctx, record)
}

func readNetwork(line *archive.Fields) protocol.Network {
	return archive.Network(line, protocol.Networks()...)
}

func readFile(kind string, line *archive.Fields) protocol.File {
	file := protocol.File{URI: line.Name("uri")}
	switch {
	case kind == kindFile:
		file.Data = line.Base64("data")
	case line.Has("largerThan"):
		file.LargerThan = int(line.Integer("largerThan", 1, math.MaxInt32))
	default:
		file.Fault = line.NonEmpty("fault")
	}
	return file
}

// FileLine returns the archive line of a file.
func FileLine(file protocol.File) *jsontree.Object {
	uri := strings.ToValidUTF8(file.URI, "\uFFFD") // An index file can name a URI that is not even Unicode.
	switch {
	case file.Fault != "":
		return archive.NewLine(kindUnusableFile).Set("uri", uri).Set("fault", file.Fault)
	case file.LargerThan > 0:
		return archive.NewLine(kindUnusableFile).Set("uri", uri).
			Set("largerThan", archive.Integer(int64(file.LargerThan)))
	default:
		return archive.NewLine(kindFile).Set("uri", uri).Set("data", base64.StdEncoding.EncodeToString(file.Data))
	}
}

func readAnchor(kind string, line *archive.Fields) protocol.Anchor {
	anchor := protocol.Anchor{
		Network: readNetwork(line), Position: line.Position(), Time: line.Time("time"),
		AnchorString: line.Name("anchorString"),
	}
	switch {
	case kind == kindAnchor:
	case line.Has("lockFault"):
		anchor.LockFault = line.NonEmpty("lockFault")
	default:
		anchor.LockWriter = line.NonEmpty("writer")
	}
	return anchor
}

// AnchorLine returns the archive line of an anchor.
func AnchorLine(anchor protocol.Anchor) *jsontree.Object {
	line := archive.NewLine(kindAnchor).Set("network", string(anchor.Network))
	archive.SetPosition(line, anchor.Position, anchor.Time).Set("anchorString", anchor.AnchorString)
	if anchor.LockFault != "" {
		line.Set("kind", kindUnprovenAnchor).Set("lockFault", anchor.LockFault)
	} else if anchor.LockWriter != "" {
		line.Set("kind", kindUnprovenAnchor).Set("writer", anchor.LockWriter)
	}
	return line
}

func readBlock(line *archive.Fields) protocol.Block {
	const exactLimit = 1 << 53 // A double holds every whole number below it.
	block := protocol.Block{
		Network: readNetwork(line), Height: line.Integer("height", 0, evidence.HeightLimit), Hash: line.Hash("hash"),
		Fees:         line.Integer("fees", -exactLimit, exactLimit),
		Transactions: line.Integer("transactions", 1, evidence.IndexLimit+1),
	}
	fee, ok := line.Get("normalizedFee").(jsontree.Number)
	if block.NormalizedFee = fee.Float(); !ok || block.NormalizedFee < 0 || block.NormalizedFee > exactLimit {
		line.Failf(`"normalizedFee" must be a number of satoshis, without quotes`)
	}
	return block
}

func blockLine(block protocol.Block) *jsontree.Object {
	return archive.NewLine(kindBlock).Set("network", string(block.Network)).
		Set("height", archive.Integer(block.Height)).Set("hash", block.Hash.String()).
		Set("fees", archive.Integer(block.Fees)).Set("transactions", archive.Integer(block.Transactions)).
		Set("normalizedFee", jsontree.Number(strconv.FormatFloat(block.NormalizedFee, 'f', -1, 64)))
}

func settingsLine(ledger protocol.LedgerSettings) *jsontree.Object {
	return archive.NewLine(kindSettings).Set("network", string(ledger.Network)).Set("settings", ledger.Settings)
}
