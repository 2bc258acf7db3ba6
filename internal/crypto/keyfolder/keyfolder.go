// Package keyfolder keeps private keys as JWK files that only their owner can read.
//
// Each DID has a folder, which is named like the DID with "_" for ":". It holds a file for each key, and did.json
// with the DID and the public data that it is derived from. An empty file says that it was published. A file is
// written once and never changed or removed, so commands that run at once, or die at any point, cannot lose a
// key.
package keyfolder

import (
	"cmp"
	"context"
	"crypto"
	"crypto/sha256"
	"encoding/json"
	"errors"
	"fmt"
	"io/fs"
	"log/slog"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"time"

	"github.com/didresolver/didresolver/did"
	"github.com/didresolver/didresolver/registrar"
)

const (
	keyExtension  = ".jwk"
	recordFile    = "did.json"
	publishedFile = "published"
	// maxIDInName keeps a file's name within what every file system takes.
	maxIDInName = 60
)

// A Folder is a [registrar.Keyring]. Nothing is made on disk until a key is saved.
type Folder struct {
	path string
	log  *slog.Logger
}

// New returns the folder at path, which holds nothing and takes nothing if path is empty.
// The logger is told of files that cannot be read.
func New(path string, log *slog.Logger) *Folder { return &Folder{path, log} }

// Path returns where the keys of a DID are.
func (f *Folder) Path(id did.DID) string {
	return filepath.Join(f.path, strings.ReplaceAll(id.String(), ":", "_"))
}

// Generate implements [registrar.Keyring].
func (*Folder) Generate(_ context.Context, keyType registrar.KeyType) (crypto.Signer, error) {
	return generate(keyType)
}

type record struct {
	DID      did.DID         `json:"did"`
	Created  time.Time       `json:"created"`
	Creation json.RawMessage `json:"creation"`
}

// Save implements [registrar.Keyring]. It takes only keys that a Folder generated.
func (f *Folder) Save(ctx context.Context, id did.DID, added registrar.Record) error {
	var files []file
	for _, key := range added.Keys {
		local, ok := key.Signer.(*privateKey)
		if !ok {
			return fmt.Errorf("a %T cannot be saved in the key folder", key.Signer)
		}
		files = append(files, file{nameOf(key, local), local.text(id, key)})
	}
	// The record comes last, so that a DID that is listed has all its keys.
	if added.Creation != nil {
		text, err := json.Marshal(record{id, time.Now().UTC(), added.Creation})
		if err != nil {
			return fmt.Errorf("writing the DID's record: %w", err)
		}
		files = append(files, file{recordFile, append(text, '\n')})
	}
	if added.IsPublished {
		files = append(files, file{publishedFile, nil})
	}
	return f.write(ctx, f.Path(id), files)
}

func (f *Folder) write(ctx context.Context, folder string, files []file) error {
	if f.path == "" {
		return errors.New("there is no key folder: set DIDRESOLVER_KEY_DIR")
	}
	if err := writeAll(ctx, folder, files); err != nil {
		return fmt.Errorf("saving to the key folder: %w", err)
	}
	return nil
}

// Announce tells an owner where the keys of a record that was just saved are, if the keyring is a Folder. Update keys
// are left out, since nobody handles them.
func Announce(keyring registrar.Keyring, id did.DID, saved registrar.Record, tell func(string)) {
	f, isFolder := keyring.(*Folder)
	for _, key := range saved.Keys {
		if local, ok := key.Signer.(*privateKey); ok && isFolder && key.Role != registrar.RoleUpdate {
			name := "key " + key.ID
			if key.ID == "" {
				name = string(key.Role) + " key"
			}
			tell(fmt.Sprintf("Saved the %s as %s", name, filepath.Join(f.Path(id), nameOf(key, local))))
		}
	}
	if isFolder && saved.Creation != nil {
		tell(fmt.Sprintf("Back up %s, and the store with it. Whoever has these keys controls the DID.", f.path))
	}
}

// nameOf ends a name with a hash of the public key, so that no key takes the name of another.
func nameOf(key registrar.Key, local *privateKey) string {
	name := string(key.Role)
	if key.ID != "" {
		name += "-" + key.ID[:min(len(key.ID), maxIDInName)]
	}
	name = strings.Map(func(r rune) rune {
		if r == '-' || '0' <= r && r <= '9' || 'a' <= r && r <= 'z' || 'A' <= r && r <= 'Z' {
			return r
		}
		return '_'
	}, name)
	hash := sha256.Sum256(local.parsed.Public.Bytes())
	return fmt.Sprintf("%s-%x%s", name, hash[:8], keyExtension)
}

// Load implements [registrar.Keyring]. A file that cannot be read is logged and skipped, since it may be an old
// key that nothing needs.
func (f *Folder) Load(ctx context.Context, id did.DID) (loaded registrar.Record, err error) {
	entries, err := os.ReadDir(f.Path(id))
	if errors.Is(err, fs.ErrNotExist) || f.path == "" {
		return loaded, nil
	} else if err != nil {
		return loaded, fmt.Errorf("reading the key folder: %w", err)
	}
	for _, entry := range entries {
		var err error
		switch path := filepath.Join(f.Path(id), entry.Name()); {
		case ctx.Err() != nil:
			return registrar.Record{}, ctx.Err()
		case strings.HasPrefix(entry.Name(), "."):
		case entry.Name() == publishedFile:
			loaded.IsPublished = true
		case entry.Name() == recordFile:
			var r record
			r, err = readRecord(path)
			loaded.Creation = r.Creation
		case strings.HasSuffix(entry.Name(), keyExtension):
			var key registrar.Key
			if key, err = ReadKey(path); err == nil {
				loaded.Keys = append(loaded.Keys, key)
			}
		}
		if err != nil {
			f.log.WarnContext(ctx, "skipping a file in the key folder", "cause", err)
		}
	}
	return loaded, nil
}

// List returns the DIDs that have a record, oldest first.
func (f *Folder) List(ctx context.Context) ([]did.DID, error) {
	entries, err := os.ReadDir(f.path)
	if err != nil && !errors.Is(err, fs.ErrNotExist) {
		return nil, fmt.Errorf("reading the key folder: %w", err)
	}
	var records []record
	for _, entry := range entries {
		if err := ctx.Err(); err != nil {
			return nil, err
		} else if !strings.HasPrefix(entry.Name(), "did_") {
			continue
		}
		if r, err := readRecord(filepath.Join(f.path, entry.Name(), recordFile)); err == nil {
			records = append(records, r)
		} else if !errors.Is(err, fs.ErrNotExist) {
			f.log.WarnContext(ctx, "skipping a file in the key folder", "cause", err)
		}
	}
	slices.SortStableFunc(records, func(a, b record) int { return a.Created.Compare(b.Created) })
	ids := make([]did.DID, len(records))
	for i, r := range records {
		ids[i] = r.DID
	}
	return ids, nil
}

// UnpublishedCreation returns nil unless a DID's record has a creation, and does not say that it was published.
func (f *Folder) UnpublishedCreation(id did.DID) json.RawMessage {
	if _, err := os.Stat(filepath.Join(f.Path(id), publishedFile)); err == nil {
		return nil
	}
	r, _ := readRecord(filepath.Join(f.Path(id), recordFile)) // Load reports a record that cannot be read.
	return r.Creation
}

func readRecord(path string) (r record, err error) {
	text, err := readFile(path)
	if err != nil {
		return r, err
	}
	if err := json.Unmarshal(text, &r); err != nil || r.DID == (did.DID{}) {
		return record{}, fmt.Errorf("%s: %w", path, cmp.Or(err, errors.New("it names no DID")))
	}
	return r, nil
}

// Named returns a key that belongs to no DID, such as a ledger's. It fails with [fs.ErrNotExist] if there is none.
func (f *Folder) Named(name string) (crypto.Signer, error) {
	if f.path == "" {
		return nil, fs.ErrNotExist
	}
	key, err := ReadKey(filepath.Join(f.path, name+keyExtension))
	return key.Signer, err
}

// SaveNamed adds a key that belongs to no DID.
func (f *Folder) SaveNamed(ctx context.Context, name string, signer crypto.Signer) error {
	local, ok := signer.(*privateKey)
	if !ok {
		return fmt.Errorf("a %T cannot be saved in the key folder", signer)
	}
	return f.write(ctx, f.path, []file{{name + keyExtension, local.text(did.DID{}, registrar.Key{})}})
}
