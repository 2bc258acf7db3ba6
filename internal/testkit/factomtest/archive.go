package factomtest

import (
	"bytes"
	"encoding/hex"
	"encoding/json"
	"time"

	"github.com/didresolver/didresolver/internal/archive"
)

// Archive returns entries as the lines that an import reads.
func Archive(entries ...Entry) (lines []byte) {
	for _, entry := range entries {
		line := must(json.Marshal(struct {
			Kind    string    `json:"kind"`
			Network string    `json:"network"`
			ChainID string    `json:"chainId"`
			Height  int64     `json:"height"`
			Index   int64     `json:"index"`
			Time    time.Time `json:"time"`
			ExtIDs  []string  `json:"extIds"`
			Content string    `json:"content"`
		}{
			"factom.entry", string(entry.Chain.Network), entry.Chain.ID.String(),
			entry.Position.Height(), entry.Position.Index(),
			entry.Time, hexList(entry.ExtIDs), hex.EncodeToString(entry.Content),
		}))
		lines = append(append(lines, line...), '\n')
	}
	return lines
}

// Archive returns the whole chain as the lines that an import reads.
func (c *Chain) Archive() []byte { return Archive(c.Entries...) }

// ReadArchive returns the entries in the lines of a well-formed archive.
func ReadArchive(lines []byte) (entries []Entry, err error) {
	_, err = archive.Read(bytes.NewReader(lines), func(_ string, line *archive.Fields) error {
		entries = append(entries, Entry{
			Chain:    ChainName{Network(line.Text("network")), line.Hash("chainId")},
			Position: line.Position(), Time: line.Time("time"),
			ExtIDs: line.HexList("extIds"), Content: line.Hex("content", line.Text("content")),
		})
		return line.Err()
	})
	return entries, err
}

// hexList is nil for an empty list, which factomd writes as null.
func hexList(list [][]byte) (texts []string) {
	for _, data := range list {
		texts = append(texts, hex.EncodeToString(data))
	}
	return texts
}
