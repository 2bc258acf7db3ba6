package sidetree_test

import (
	"errors"
	"log/slog"
	"strings"
	"testing"

	"github.com/didresolver/didresolver/sidetree/internal/db"
	"github.com/didresolver/didresolver/sidetree/internal/protocol"

	"github.com/didresolver/didresolver/internal/method/evidence"
	"github.com/didresolver/didresolver/internal/store"
	"github.com/didresolver/didresolver/sidetree"
)

// unusedNode is never connected to, since nothing is resolved or followed.
const unusedNode = "http://secret@node.invalid"

func configWith(name protocol.Network, network sidetree.Network, files sidetree.IPFS) sidetree.Config {
	return sidetree.Config{Networks: map[protocol.Network]sidetree.Network{name: network}, IPFS: files, Logger: slog.New(slog.DiscardHandler)}
}

func TestBadSettingIsNamed(t *testing.T) {
	s, kubo := storeOf(t), sidetree.IPFS{APIURL: unusedNode}
	for _, test := range []struct {
		network sidetree.Network
		files   sidetree.IPFS
		want    string
	}{
		{sidetree.Network{BitcoinURL: "user:secret@node.invalid"}, kubo, "ION_TEST_BITCOIN_URL: not an http"},
		{sidetree.Network{BitcoinURL: unusedNode}, sidetree.IPFS{}, "DIDRESOLVER_IPFS_GATEWAY_URL is needed too"},
		{sidetree.Network{BitcoinURL: unusedNode, UpstreamURL: unusedNode}, kubo, "set only one"},
		{sidetree.Network{UpstreamURL: "ftp://secret@node.invalid"}, kubo, "ION_TEST_UPSTREAM_URL: not an http"},
		{sidetree.Network{BitcoinChain: "testnet"}, kubo, "ION_TEST_BITCOIN_CHAIN"},
		{sidetree.Network{FeeRules: "initial=1"}, kubo, "ION_TEST_FEE_RULES"},
		{sidetree.Network{GenesisHeight: new(int64(-1))}, kubo, "ION_TEST_GENESIS_HEIGHT"},
		{sidetree.Network{GenesisHeight: new(int64(evidence.HeightLimit))}, kubo, "ION_TEST_GENESIS_HEIGHT"},
		{sidetree.Network{AnchorPrefix: strings.Repeat("x", 31)}, kubo, "ION_TEST_ANCHOR_PREFIX"},
		{sidetree.Network{}, sidetree.IPFS{APIURL: "/ip4/127.0.0.1/tcp/5001"}, "DIDRESOLVER_IPFS_API_URL"},
		{sidetree.Network{}, sidetree.IPFS{GatewayURL: "http://user:1/secret@node.invalid"}, "DIDRESOLVER_IPFS_GATEWAY_URL"},
	} {
		_, err := sidetree.NewDriver(s, configWith(protocol.IONTest, test.network, test.files))
		if err == nil || !strings.Contains(err.Error(), test.want) || strings.Contains(err.Error(), "secret") {
			t.Errorf("%+v, %+v: got %v", test.network, test.files, err)
		}
	}
}

// The texts are in stores and archives, so neither they nor the defaults can change.
func TestStoreIsHeldToTheSettingsThatFilledIt(t *testing.T) {
	const (
		mainnet  = "000000000019d6689c085ae165831e934ff763ae46a2a6c172b3f1b60a8ce26f"
		testnet3 = "000000000933ea01ad0ee984209779baaec3ced90fa3f408719526f8d77f4943"
	)
	for name, settings := range map[protocol.Network]string{
		protocol.ION:      "chain=" + mainnet + ` genesis=667000 prefix="ion:" fees=initial=1000,window=100,fluctuation=1e-05,lock=4500`,
		protocol.IONTest:  "chain=" + testnet3 + ` genesis=1900000 prefix="ion:" fees=initial=400,window=1000,fluctuation=1e-05,lock=150`,
		protocol.Sidetree: "chain=" + mainnet + ` genesis=0 prefix="sidetree:" fees=off`,
	} {
		s := storeOf(t)
		err := db.New(s).Write(t.Context(), func(tx *db.Tx) error {
			_, err := tx.AddSettings(t.Context(), protocol.LedgerSettings{Network: name, Settings: settings})
			return err
		})
		if err != nil {
			t.Fatal(err)
		}
		for network, want := range map[sidetree.Network]error{
			{}:                             nil,
			{BitcoinChain: settings[6:70]}: nil,
			{BitcoinChain: "regtest"}:      store.ErrContradiction,
			{GenesisHeight: new(int64(1))}: store.ErrContradiction,
			{AnchorPrefix: "other:"}:       store.ErrContradiction,
			{FeeRules: "initial=1,window=1,fluctuation=0,lock=1"}: store.ErrContradiction,
		} {
			network.BitcoinURL = unusedNode
			driver, err := sidetree.NewDriver(s, configWith(name, network, sidetree.IPFS{APIURL: unusedNode}))
			if err == nil {
				err = driver.CheckStore(t.Context())
			}
			if !errors.Is(err, want) {
				t.Errorf("%s, %+v: got %v", name, network, err)
			}
		}
	}
}
