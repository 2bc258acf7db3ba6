package archive

import (
	"math"

	"github.com/didresolver/didresolver/did"
	"github.com/didresolver/didresolver/internal/evidence"
	"github.com/didresolver/didresolver/internal/jsontree"
)

// maxNameSize bounds a URI or an anchor string. Valid ones are far shorter, and
// both are keys of an index.
const maxNameSize = 2000

func parseRecord(object *jsontree.Object) (evidence.Record, error) {
	f := fields{object: object}
	var record evidence.Record
	switch kind := f.text("kind"); kind {
	case evidence.SidetreeFile{}.Kind():
		record = evidence.SidetreeFile{URI: f.name("uri"), Data: f.base64("data")}
	case evidence.SidetreeFile{LargerThan: 1}.Kind():
		record = f.unusableFile()
	case evidence.SidetreeAnchor{}.Kind():
		record = f.anchor()
	case evidence.SidetreeAnchor{LockWriter: "any"}.Kind():
		record = f.unprovenAnchor()
	case evidence.SidetreeBlock{}.Kind():
		record = f.block()
	case evidence.SidetreeLedger{}.Kind():
		record = evidence.SidetreeLedger{Network: network(&f, evidence.SidetreeNetworks()...), Settings: f.name("settings")}
	case evidence.FactomEntry{}.Kind():
		record = evidence.FactomEntry{
			Chain:    evidence.FactomChain{Network: network(&f, evidence.FactomMainnet, evidence.FactomTestnet), ID: f.hash("chainId")},
			Position: f.position(),
			Time:     f.time("time"),
			ExtIDs:   f.hexList("extIds"),
			Content:  f.hex("content", f.text("content")),
		}
	case evidence.PeerSubmission{}.Kind():
		submission := evidence.PeerSubmission{DID: f.peerDID(maxNameSize), Delta: f.rawObject("delta")}
		if object.Has("batch") {
			submission.Batch = f.integer("batch", 0, evidence.HeightLimit)
		}
		record = submission
	case evidence.PeerLongForm{}.Kind():
		record = evidence.PeerLongForm{DID: f.peerDID(did.MaxLength)}
	default:
		f.failf("unknown kind %.60q", kind)
	}
	return record, f.err
}

func (f *fields) unusableFile() evidence.SidetreeFile {
	file := evidence.SidetreeFile{URI: f.name("uri")}
	if f.object.Has("largerThan") {
		file.LargerThan = int(f.integer("largerThan", 1, math.MaxInt32))
	} else {
		file.Fault = f.words("fault")
	}
	return file
}

func (f *fields) anchor() evidence.SidetreeAnchor {
	return evidence.SidetreeAnchor{
		Network: network(f, evidence.SidetreeNetworks()...), Position: f.position(), Time: f.time("time"), AnchorString: f.name("anchorString"),
	}
}

func (f *fields) unprovenAnchor() evidence.SidetreeAnchor {
	anchor := f.anchor()
	if f.object.Has("lockFault") {
		anchor.LockFault = f.words("lockFault")
	} else {
		anchor.LockWriter = f.words("writer")
	}
	return anchor
}

func (f *fields) block() evidence.SidetreeBlock {
	const exactLimit = 1 << 53
	block := evidence.SidetreeBlock{
		Network: network(f, evidence.SidetreeNetworks()...), Height: f.integer("height", 0, evidence.HeightLimit), Hash: f.hash("hash"),
		Fees: f.integer("fees", -exactLimit, exactLimit), Transactions: f.integer("transactions", 1, evidence.IndexLimit+1),
	}
	fee, ok := f.object.Get("normalizedFee").(jsontree.Number)
	if block.NormalizedFee = fee.Float(); !ok || block.NormalizedFee < 0 || block.NormalizedFee > exactLimit {
		f.failf(`"normalizedFee" must be a number of satoshis, without quotes`)
	}
	return block
}
