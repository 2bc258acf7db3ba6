package rules

import (
	"crypto/sha256"
	"encoding/asn1"
	"math/big"
	"slices"
	"strings"
	"testing"

	"github.com/btcsuite/btcd/btcec/v2"

	"github.com/didresolver/didresolver/internal/testkit/factomtest"
)

func withExtID(entry factomtest.Entry, i int, value []byte) factomtest.Entry {
	entry.ExtIDs = slices.Clone(entry.ExtIDs)
	entry.ExtIDs[i] = value
	return entry
}

func hashed(data []byte) []byte {
	digest := sha256.Sum256(data)
	return digest[:]
}

func TestEachAlgorithmSignsTheDoubleHash(t *testing.T) {
	for algorithm, thirdHash := range map[factomtest.Algorithm]string{
		factomtest.Ed25519: "does not verify", factomtest.Secp256k1: "does not verify", factomtest.RSA: "",
	} {
		t.Run(string(algorithm), func(t *testing.T) {
			signer := factomtest.NewKey(algorithm, "root")
			entry := create().Signed("DIDUpdate", signer, []byte("{}"), "tag")
			message := slices.Concat(entry.ExtIDs[0], entry.ExtIDs[1], entry.ExtIDs[2], entry.ExtIDs[4], entry.Content)
			for _, c := range []struct {
				entry   factomtest.Entry
				refusal string
			}{
				{entry, ""},
				{withExtID(entry, 3, signer.Sign(hashed(message))), "does not verify"},
				{withExtID(entry, 3, signer.Sign(hashed(factomtest.Digest(entry)))), thirdHash},
				{withExtID(entry, 3, nil), "does not verify"},
				{withExtID(entry, 3, make([]byte, 64)), "does not verify"},
				{withExtID(entry, 4, []byte("gat")), "does not verify"},
			} {
				did := create(signer.Manager(0))
				did.Append(c.entry)
				wantVerdict(t, did, false, c.refusal)
			}
		})
	}
}

func TestHeaderOfASignedEntry(t *testing.T) {
	id := create().ID.String()
	for _, c := range []struct{ kind, schema, signer, refusal string }{
		{"DIDUpdate", "1.0.0", "did:factom:mainnet:" + strings.ToUpper(id) + "#cold", ""},
		{"DIDUpdate", "1.0.0", "did:factom:testnet:" + id + "#cold", "full key id"},
		{"DIDUpdate", "1.0.0", "did:factom:" + strings.Repeat("0", 64) + "#cold", "full key id"},
		{"DIDUpdate", "1.0.0", "#cold", "full key id"},
		{"DIDUpdate", "2.0.0", "did:factom:" + id + "#cold", "schema version"},
		{"DIDManagement", "1.0.0", "did:factom:" + id + "#cold", "not an update"},
	} {
		did, entry := standard(), factomtest.NewEntry("{}", c.kind, c.schema, c.signer, "")
		did.Append(withExtID(entry, 3, key("cold").Sign(factomtest.Digest(entry))))
		wantVerdict(t, did, false, c.refusal)
	}
	did := standard()
	did.Append(factomtest.NewEntry("{}", "DIDUpdate", "1.0.0", did.DID()+"#cold"))
	wantVerdict(t, did, false, "not signed")
	did.Append(did.Signed("DIDUpdate", key("cold"), []byte("{}"), strings.Repeat("x", 10_240)))
	wantVerdict(t, did, false, "larger")
}

func TestTypeDecidesWhetherAKeyCanSign(t *testing.T) {
	for keyType, refusal := range map[string]string{
		"ed25519": "", "Ed25519VerificationKey2020": "", "EdDSA": "not a usable", "RSAVerificationKey": "not a usable",
	} {
		c := create(key("root").Manager(0).With("type", keyType))
		c.Update(key("root"))
		wantVerdict(t, c, false, refusal)
	}
}

func TestReplays(t *testing.T) {
	signer := factomtest.NewKey(factomtest.Secp256k1, "root")
	addition := create().Signed("DIDUpdate", signer, factomtest.UpdateContent(service("s")))
	var signature struct{ R, S *big.Int }
	if _, err := asn1.Unmarshal(addition.ExtIDs[3], &signature); err != nil {
		t.Fatal(err)
	}
	sideBySide := func() []byte {
		return append(signature.R.FillBytes(make([]byte, 32)), signature.S.FillBytes(make([]byte, 32))...)
	}
	raw := sideBySide()
	signature.S.Sub(btcec.S256().N, signature.S)
	negated, err := asn1.Marshal(signature)
	if err != nil {
		t.Fatal(err)
	}
	for name, repeat := range map[string]factomtest.Entry{
		"copy": addition, "raw": withExtID(addition, 3, raw), "negated s": withExtID(addition, 3, negated),
		"raw, negated s": withExtID(addition, 3, sideBySide()),
		"empty tag":      {ExtIDs: slices.Concat(addition.ExtIDs, [][]byte{nil}), Content: addition.Content},
	} {
		t.Run(name, func(t *testing.T) {
			c := create(signer.Manager(0))
			c.Append(repeat)
			wantVerdict(t, c, false, "")
			c.Update(signer, service("s").Revoked())
			c.Append(addition)
			wantVerdict(t, c, false, "repeats")
			c.Append(c.Signed("DIDUpdate", signer, addition.Content, "again"))
			wantVerdict(t, c, false, "")
		})
	}
}

func TestRefusedEntryCannotBeReplayedWhenItWouldApply(t *testing.T) {
	c := standard()
	early := c.Update(key("cold"), service("new").Revoked())
	c.Update(key("cold"), service("new"))
	c.Append(early)
	wantVerdict(t, c, false, "repeats")
}

func TestStrangerCannotSpendASignatureAheadOfItsOwner(t *testing.T) {
	c := standard()
	entry := c.Signed("DIDUpdate", key("cold"), factomtest.UpdateContent(service("inbox").Revoked()))
	c.Append(factomtest.Entry{ExtIDs: slices.Concat(entry.ExtIDs, [][]byte{entry.Content[:1]}), Content: entry.Content[1:]}, entry)
	wantVerdict(t, c, false, "")
}

func TestVerdictNamesTheSignerOnlyIfTheSignatureHolds(t *testing.T) {
	c := standard()
	c.Deactivate(key("hot"))
	if _, verdict := replay(c, false); verdict.Signer != "hot" {
		t.Errorf("got %+v", verdict)
	}
	c.Deactivate(key("stranger").Named("cold"))
	if _, verdict := replay(c, false); verdict.Signer != "" {
		t.Errorf("got %+v", verdict)
	}
}
