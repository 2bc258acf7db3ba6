package rules

import (
	"encoding/binary"
	"errors"
	"slices"
	"time"
)

const (
	// Edition must be raised whenever the same deltas would give other checkpoints or another document.
	Edition = 1
	// CheckpointSpan is the number of versions in each checkpoint but the last.
	CheckpointSpan = 128
)

var errBadCheckpoint = errors.New("the checkpoint does not continue the log")

// Checkpoints returns how many checkpoints hold a number of versions.
func Checkpoints(versions int) int { return (versions + CheckpointSpan - 1) / CheckpointSpan }

// Checkpoint returns the outlines and times of one span of versions. Versions are only ever appended, so a new
// one changes only the last checkpoint.
func (l *Log) Checkpoint(number int) (data []byte) {
	for _, v := range l.versions[number*CheckpointSpan : min((number+1)*CheckpointSpan, len(l.versions))] {
		data = appendText(data, v.Hash[:])
		for _, n := range []int64{v.checksum, v.Batch, v.Time.Unix(), int64(v.Time.Nanosecond())} {
			data = binary.AppendVarint(data, n)
		}
		data = appendTexts(appendTexts(appendFlag(data, v.fragment.isBare), v.Signers), v.fragment.deletes)
		data = binary.AppendVarint(data, int64(len(v.fragment.adds)))
		for _, it := range v.fragment.adds {
			switch data = appendText(appendText(data, it.id), string(it.kind)); it.kind {
			case keyAdmin:
				data = appendTexts(appendTexts(appendFlag(data, it.isOwn), it.roles), it.relationships)
			case rulesAdmin:
				data = appendText(data, it.ruleText)
			default:
			}
		}
	}
	return data
}

// Restore appends the versions of the next checkpoint, until the log has limit of them. The caller must compare
// the totals afterwards, to know that the checkpoints stand for the stored deltas.
func (l *Log) Restore(checkpoint []byte, limit int) error {
	for d := (&decoder{data: checkpoint, text: string(checkpoint)}); d.left() > 0 && len(l.versions) < limit; {
		v := &Version{fragment: &fragment{isGenesis: len(l.versions) == 0}}
		copy(v.Hash[:], d.string())
		v.checksum, v.Batch, v.Time = d.number(), d.number(), time.Unix(d.number(), d.number()).UTC()
		v.fragment.isBare, v.Signers, v.fragment.deletes = d.number() != 0, d.strings(), d.strings()
		for range d.count() {
			v.fragment.adds = append(v.fragment.adds, d.item())
		}
		if d.hasFailed || !l.state.canAdmit(v) {
			return errBadCheckpoint
		}
		l.admit(v)
		l.appendVersion(v)
		l.undated = l.undated[:0]
	}
	return nil
}

func appendText[Text string | []byte](data []byte, text Text) []byte {
	return append(binary.AppendVarint(data, int64(len(text))), text...)
}

func appendTexts(data []byte, texts []string) []byte {
	data = binary.AppendVarint(data, int64(len(texts)))
	for _, text := range texts {
		data = appendText(data, text)
	}
	return data
}

func appendFlag(data []byte, isSet bool) []byte {
	if isSet {
		return binary.AppendVarint(data, 1)
	}
	return binary.AppendVarint(data, 0)
}

// A decoder gives zero values once it has failed.
type decoder struct {
	data []byte
	// text is a copy of data, from which strings are cut without allocating.
	text      string
	offset    int
	hasFailed bool
}

func (d *decoder) left() int { return len(d.data) - d.offset }

func (d *decoder) fail() { d.offset, d.hasFailed = len(d.data), true }

func (d *decoder) number() int64 {
	n, size := binary.Varint(d.data[d.offset:])
	if size <= 0 {
		d.fail()
		return 0
	}
	d.offset += size
	return n
}

// count reads the number of things that follow, each of which takes at least a byte.
func (d *decoder) count() int {
	n := d.number()
	if n < 0 || n > int64(d.left()) {
		d.fail()
		return 0
	}
	return int(n)
}

func (d *decoder) string() string {
	size := d.count()
	d.offset += size
	return d.text[d.offset-size : d.offset]
}

func (d *decoder) strings() []string {
	count := d.count()
	all := slices.Grow([]string(nil), count)
	for range count {
		all = append(all, d.string())
	}
	return all
}

func (d *decoder) item() *item {
	it := &item{id: d.string(), kind: privilege(d.string())}
	switch it.kind {
	case keyAdmin:
		it.isOwn, it.roles, it.relationships = d.number() != 0, d.strings(), d.strings()
	case rulesAdmin:
		if it.readRuleText([]byte(d.string())) != nil {
			d.fail()
		}
	case serviceAdmin:
	default:
		d.fail()
	}
	return it
}
