package keyfolder

import (
	"context"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"runtime"

	"github.com/didresolver/didresolver/internal/codec/textfile"
)

// maxFileSize is above the largest record, which holds the first document of a DID.
const maxFileSize = 8 << 20

type file struct {
	name string
	text []byte
}

// writeAll adds files to a folder in order, and returns when they would survive a loss of power.
func writeAll(ctx context.Context, folder string, files []file) error {
	folder, err := filepath.Abs(folder)
	if err != nil {
		return err
	}
	if err := os.MkdirAll(folder, 0o700); err != nil {
		return err
	}
	for _, f := range files {
		if err := ctx.Err(); err != nil {
			return err
		}
		if err := writeNew(filepath.Join(folder, f.name), f.text); err != nil {
			return err
		}
	}
	if err := syncFolder(folder); err != nil {
		return err
	}
	// Any folder above may be new too, even if another process made it. One that cannot be synced is not ours,
	// and so is not new.
	for above := filepath.Dir(folder); above != folder; folder, above = above, filepath.Dir(above) {
		_ = syncFolder(above)
	}
	return nil
}

// writeNew gives a file its name only when it is whole, and leaves a file of that name as it is.
func writeNew(path string, text []byte) error {
	temporary, err := os.CreateTemp(filepath.Dir(path), ".unfinished-*") // Only the owner can read it.
	if err != nil {
		return err
	}
	defer func() { _ = os.Remove(temporary.Name()) }() // One that is left behind is never read.
	_, err = temporary.Write(text)
	if err := errors.Join(err, temporary.Sync(), temporary.Close()); err != nil {
		return err
	}
	if err := os.Link(temporary.Name(), path); err == nil || errors.Is(err, fs.ErrExist) {
		return nil
	}
	// Some file systems have no links. A rename would overwrite, so the name is checked first.
	if _, err := os.Lstat(path); !errors.Is(err, fs.ErrNotExist) {
		return err
	}
	return os.Rename(temporary.Name(), path)
}

func syncFolder(path string) error {
	if runtime.GOOS == "windows" { // It cannot sync a folder, and NTFS journals the names.
		return nil
	}
	folder, err := os.Open(path) //nolint:gosec // The user names the folder.
	if err != nil {
		return err
	}
	return errors.Join(folder.Sync(), folder.Close())
}

func readFile(path string) ([]byte, error) {
	opened, err := os.Open(path) //nolint:gosec // The user names the folder.
	if err != nil {
		return nil, err
	}
	defer func() { _ = opened.Close() }() // It was only read.
	text, err := textfile.ReadAll(opened, maxFileSize)
	if err != nil {
		return nil, fmt.Errorf("%s: %w", path, err)
	}
	return text, nil
}
