package keyfolder_test

import (
	"fmt"
	"io/fs"
	"log/slog"
	"os"
	"path/filepath"
	"runtime"
	"strings"
	"testing"

	"github.com/didresolver/didresolver/did"
	"github.com/didresolver/didresolver/internal/crypto/jose"
	"github.com/didresolver/didresolver/internal/crypto/keyfolder"
	"github.com/didresolver/didresolver/registrar"
)

func check(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func TestKeysAreKeptPrivatelyAndNeverReplaced(t *testing.T) {
	var log strings.Builder
	root := filepath.Join(t.TempDir(), "new", "keys")
	folder := keyfolder.New(root, slog.New(slog.NewTextHandler(&log, nil)))
	id, _ := did.Parse("did:example:a")
	saved := map[string]bool{}
	for _, keyType := range []registrar.KeyType{registrar.Secp256k1, registrar.Secp256k1, registrar.Ed25519, registrar.P256} {
		signer, err := folder.Generate(t.Context(), keyType)
		check(t, err)
		key := registrar.Key{Role: registrar.RoleDocument, ID: "../../same", Signer: signer}
		check(t, folder.Save(t.Context(), id, registrar.Record{Keys: []registrar.Key{key}}))
		public, err := jose.FromSigner(signer)
		check(t, err)
		saved[string(public.Public.Bytes())] = true
		if printed := fmt.Sprintf("%v %+v %#v", key, key, key); strings.Count(printed, "private ") != 3 {
			t.Errorf("a key prints as %s", printed)
		}
	}
	if ids, err := folder.List(t.Context()); err != nil || len(ids) > 0 {
		t.Errorf("without its creation the DID is listed: %v, %v", ids, err)
	}
	for _, creation := range []string{`1`, `2`} {
		check(t, folder.Save(t.Context(), id, registrar.Record{Creation: []byte(creation)}))
	}
	check(t, filepath.WalkDir(filepath.Dir(root), func(path string, entry fs.DirEntry, _ error) error {
		info, err := entry.Info()
		if err == nil && info.Mode().Perm()&0o077 != 0 && runtime.GOOS != "windows" {
			t.Errorf("%s has the mode %s", path, info.Mode())
		}
		return err
	}))

	check(t, os.WriteFile(filepath.Join(folder.Path(id), "cut-off.jwk"), []byte(`{"d":"SECRET`), 0o600))
	record, err := folder.Load(t.Context(), id)
	check(t, err)
	for _, key := range record.Keys {
		private, err := jose.FromSigner(key.Signer)
		check(t, err)
		signature, err := private.Sign([]byte("text"))
		check(t, err)
		check(t, private.Algorithm.Verify(private.Public, []byte("text"), signature))
		delete(saved, string(private.Public.Bytes()))
	}
	ids, err := folder.List(t.Context())
	if err != nil || len(saved) > 0 || string(record.Creation) != "1" || len(ids) != 1 || ids[0] != id {
		t.Errorf("%d keys are lost; got %s, %v, %v", len(saved), record.Creation, ids, err)
	}
	if !strings.Contains(log.String(), "cut-off.jwk") || strings.Contains(log.String(), "SECRET") {
		t.Errorf("the log is %s", &log)
	}
}
