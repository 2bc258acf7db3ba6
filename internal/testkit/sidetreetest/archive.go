package sidetreetest

import (
	"fmt"
	"strings"
	"time"

	"github.com/didresolver/didresolver/internal/method/evidence"
)

// Archive returns Sidetree anchors and files as JSON Lines, in the order given.
func Archive(records ...evidence.Record) string {
	var text strings.Builder
	for _, record := range records {
		var line Object
		switch r := record.(type) {
		case evidence.SidetreeFile:
			line = Object{"uri": r.URI, "data": r.Data}
		case evidence.SidetreeAnchor:
			line = Object{
				"network": r.Network, "height": r.Position.Height(), "index": r.Position.Index(),
				"time": r.Time.Format(time.RFC3339), "anchorString": r.AnchorString,
			}
		default:
			panic(fmt.Sprintf("sidetreetest: a %T is not Sidetree evidence", record))
		}
		line["kind"] = record.Kind()
		text.Write(Canonical(line))
		text.WriteByte('\n')
	}
	return text.String()
}
