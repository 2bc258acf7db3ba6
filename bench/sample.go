package main

import (
	"bufio"
	"bytes"
	"compress/gzip"
	"crypto/sha256"
	"encoding/base64"
	"encoding/json"
	"errors"
	"io"
	"math/rand/v2"
	"os"
	"strings"

	"github.com/didresolver/didresolver/internal/codec/jsontree"
)

// shuffledDIDs returns every DID that an archive creates, in a random order. The list is kept beside the archive.
func (b bench) shuffledDIDs(data dataset) ([]string, error) {
	if text, err := os.ReadFile(b.path(data.name, "shuffled.txt")); err == nil {
		return strings.Fields(string(text)), nil
	}
	archive, err := os.Open(b.path(data.name, "archive.jsonl"))
	if err != nil {
		return nil, err
	}
	defer func() { _ = archive.Close() }()
	var ids []string
	for records := json.NewDecoder(bufio.NewReader(archive)); records.More(); {
		var record struct{ Data []byte }
		if err := records.Decode(&record); err != nil {
			return nil, err
		}
		if record.Data == nil {
			continue
		}
		created, err := createdBy(record.Data)
		if err != nil {
			return nil, err
		}
		ids = append(ids, created...)
	}
	if len(ids) == 0 {
		return nil, errors.New("the archive creates no DID")
	}
	//nolint:gosec // The order is no secret.
	rand.Shuffle(len(ids), func(i, j int) { ids[i], ids[j] = ids[j], ids[i] })
	return ids, os.WriteFile(b.path(data.name, "shuffled.txt"), []byte(strings.Join(ids, "\n")), 0o600)
}

// createdBy returns the DIDs that a file creates, if it is a core index file.
func createdBy(file []byte) (ids []string, err error) {
	unpacked, err := gzip.NewReader(bytes.NewReader(file))
	if err != nil {
		return nil, err
	}
	text, err := io.ReadAll(unpacked)
	if err != nil || !bytes.Contains(text, []byte(`"suffixData"`)) {
		return nil, err
	}
	index, err := jsontree.Strict.ParseObject(text)
	if err != nil {
		return nil, err
	}
	operations, _ := index.Object("operations")
	creates, err := jsontree.List[*jsontree.Object](operations, "create")
	for _, create := range creates {
		hash := sha256.Sum256(jsontree.Canonical(create.Get("suffixData")))
		ids = append(ids, "did:sidetree:"+base64.RawURLEncoding.EncodeToString(append([]byte{0x12, 0x20}, hash[:]...)))
	}
	return ids, err
}
