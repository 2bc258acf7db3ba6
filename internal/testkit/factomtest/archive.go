package factomtest

import (
	"encoding/hex"
	"encoding/json"
	"time"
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
			entry.Kind(), string(entry.Chain.Network), entry.Chain.ID.String(), entry.Position.Height(), entry.Position.Index(),
			entry.Time, hexList(entry.ExtIDs), hex.EncodeToString(entry.Content),
		}))
		lines = append(append(lines, line...), '\n')
	}
	return lines
}

// Archive returns the whole chain as the lines that an import reads.
func (c *Chain) Archive() []byte { return Archive(c.Entries...) }

// hexList is nil for an empty list, which factomd writes as null.
func hexList(list [][]byte) (texts []string) {
	for _, data := range list {
		texts = append(texts, hex.EncodeToString(data))
	}
	return texts
}
