package wire_test

import (
	"crypto/ed25519"
	"encoding/hex"
	"fmt"
	"strings"
	"testing"
	"time"

	"github.com/didresolver/didresolver/factom/internal/wire"
	"github.com/didresolver/didresolver/internal/testkit/factomtest"
)

// The secret address whose key is all zeros, and its public address.
const (
	zeroSecret = "Es2Rf7iM6PdsqfYCo3D1tnAR65SkLENyWJG1deUzpRMQmbh9F3eG" //nolint:gosec // Everyone knows this key.
	zeroPublic = "EC2DKSYyRcNWf7RS963VFYgMExoHRYLHVeCfQ9PGPmNzwrcmgm2r"
)

// The expected bytes are those that FactomProject/factom, the network's own client, gives for this entry and key.
func TestCommitOfAChain(t *testing.T) {
	key, err := wire.ParseCreditKey(zeroSecret)
	if err != nil || key.Address() != zeroPublic {
		t.Fatalf("got %s, %v", key.Address(), err)
	}
	entry := wire.Entry{ExtIDs: [][]byte{[]byte("test")}, Content: []byte("test!")}
	entry.Chain.ID = wire.ChainID(entry.ExtIDs)
	const want = "00" + "010203040506" +
		"516870d4c0e1ee2d5f0d415e51fc10ae6b8d895561e9314afdc33048194d76f0" +
		"7cc61c8a81aea23d76ff6447689757dc1e36af66e300ce3e06b8d816c79acfd2" +
		"285ed45081d5b8819a678d13c7c2d04f704b34c74e8aaecd9bd34609bee04720" + "0b" +
		"3b6a27bcceb6a42d62a3a8d02a6f0d73653215771de243a63ac048a18b59da29"
	got := wire.Commit(entry, time.UnixMilli(0x010203040506), key)
	if len(got) != 200 || hex.EncodeToString(got[:136]) != want || !ed25519.Verify(got[104:136], got[:104], got[136:]) {
		t.Errorf("got %x", got)
	}
	if got := fmt.Sprintf("%v %+v %#v %x", key, key, key, key); got != strings.TrimSpace(strings.Repeat("entry credit key ", 4)) {
		t.Errorf("the key is printed as %s", got)
	}
}

func TestCostIsOneCreditForEachKiB(t *testing.T) {
	for size, want := range map[int]int{0: 1, 1021: 1, 1022: 2, wire.MaxEntrySize - 3: 10} {
		if got := wire.Cost(wire.Entry{ExtIDs: [][]byte{{1}}, Content: make([]byte, size)}); got != want {
			t.Errorf("%d bytes of content cost %d, want %d", size, got, want)
		}
	}
}

func FuzzCreditKey(f *testing.F) {
	for _, text := range []string{
		zeroSecret, zeroPublic, zeroSecret[:51] + "H", zeroSecret[:51] + "0", factomtest.NewCreditAddress("seed").Secret, "",
	} {
		f.Add(text)
	}
	f.Fuzz(func(t *testing.T, text string) {
		key, err := wire.ParseCreditKey(text)
		switch isKnown := text == zeroSecret || text == factomtest.NewCreditAddress("seed").Secret; {
		case isKnown != (err == nil): // Nobody finds another checksum by chance.
			t.Errorf("got %v", err)
		case err == nil && !strings.HasPrefix(key.Address(), "EC"):
			t.Errorf("the address is %s", key.Address())
		case err != nil && len(text) > 51 && strings.Contains(err.Error(), text):
			t.Errorf("%v quotes the text", err)
		}
	})
}
