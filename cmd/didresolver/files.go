package main

import (
	"fmt"
	"os"

	"github.com/didresolver/didresolver/internal/codec/textfile"
)

// maxSmallFileSize bounds every file but an archive.
const maxSmallFileSize = 1 << 20

func readSmallFile(path string) ([]byte, error) {
	file, err := os.Open(path) //nolint:gosec // The user names the file.
	if err != nil {
		return nil, err
	}
	defer func() { _ = file.Close() }() // It was only read.
	text, err := textfile.ReadAll(file, maxSmallFileSize)
	if err != nil {
		return nil, fmt.Errorf("%s: %w", path, err)
	}
	return text, nil
}
