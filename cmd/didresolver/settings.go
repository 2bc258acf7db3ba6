package main

import (
	"context"
	"crypto/x509"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"log/slog"
	"os"
	"slices"
	"strings"
	"time"

	"github.com/alecthomas/kong"

	"github.com/didresolver/didresolver"
	"github.com/didresolver/didresolver/jsonpatchparam"
	"github.com/didresolver/didresolver/sidetree"
)

const variablePrefix = "DIDRESOLVER_"

// settings are those that every command takes.
type settings struct {
	DataDir        string `env:"DIDRESOLVER_DATA_DIR" placeholder:"DIR" help:"Folder of the store. Default: didresolver in the user's data folder."`
	DatabaseURL    string `env:"DIDRESOLVER_DATABASE_URL" placeholder:"URL" help:"A PostgreSQL database in place of that folder, like postgres://user:password@host/name."`
	KeyDir         string `env:"DIDRESOLVER_KEY_DIR" placeholder:"DIR" help:"Folder of the private keys of your own DIDs. Default: keys in the data folder."`
	RequestTimeout string `env:"DIDRESOLVER_REQUEST_TIMEOUT" default:"15s" help:"How long one resolution may take."`
	LogLevel       string `env:"DIDRESOLVER_LOG_LEVEL" default:"info" help:"One of debug, info, warn, error. Only debug logs the DIDs asked for."`
	LogFormat      string `env:"DIDRESOLVER_LOG_FORMAT" default:"text" help:"One of text, json."`
	PatchSigners   string `env:"DIDRESOLVER_PATCH_SIGNERS" default:"controller" help:"Whose signedIetfJsonPatch is applied: controller (the DID's own, and its controllers') or any."`
	DefaultOptions string `env:"DIDRESOLVER_DEFAULT_OPTIONS" placeholder:"QUERY" help:"Resolution options for requests that do not name them, like expandRelativeUrls=true&transformKeys=Multikey."`

	ION      networkSettings `embed:"" prefix:"ion-" envprefix:"DIDRESOLVER_ION_" group:"did:ion (mainnet, ion:, from 667000, mainnet's fees):"`
	IONTest  networkSettings `embed:"" prefix:"ion-test-" envprefix:"DIDRESOLVER_ION_TEST_" group:"did:ion:test (testnet3, ion:, from 1900000, testnet's fees):"`
	Sidetree networkSettings `embed:"" prefix:"sidetree-" envprefix:"DIDRESOLVER_SIDETREE_" group:"did:sidetree (mainnet, sidetree:, from 0, fees off):"`

	SidetreeProtocolFile string `group:"did:sidetree (mainnet, sidetree:, from 0, fees off):" env:"DIDRESOLVER_SIDETREE_PROTOCOL_FILE" placeholder:"FILE" help:"JSON list of protocol versions, each with parameters from a height. Default: those in the store, or v1.0.1 from 0."`

	Writing writerSettings `embed:"" group:"Sidetree writer:"`

	IPFSAPIURL     string `group:"IPFS:" name:"ipfs-api-url" env:"DIDRESOLVER_IPFS_API_URL" placeholder:"URL" help:"Kubo's RPC, like http://127.0.0.1:5001."`
	IPFSGatewayURL string `group:"IPFS:" env:"DIDRESOLVER_IPFS_GATEWAY_URL" placeholder:"URL" help:"A trustless gateway. Each block is checked against its CID."`
	IPFSPin        bool   `group:"IPFS:" env:"DIDRESOLVER_IPFS_PIN" default:"true" negatable:"" help:"Have Kubo pin the files that are fetched."`

	FactomMainnetURL string `group:"Factom:" env:"DIDRESOLVER_FACTOM_MAINNET_URL" placeholder:"URL" help:"The /v2 URL of a factomd, like https://user:password@host:8088/v2."`
	FactomTestnetURL string `group:"Factom:" env:"DIDRESOLVER_FACTOM_TESTNET_URL" placeholder:"URL" help:"The same for testnet."`
	FactomCAFile     string `group:"Factom:" env:"DIDRESOLVER_FACTOM_CA_FILE" placeholder:"FILE" help:"PEM certificates to trust for those nodes, in place of the system's."`
	FactomECKeyFile  string `group:"Factom:" name:"factom-ec-key-file" env:"DIDRESOLVER_FACTOM_EC_KEY_FILE" placeholder:"FILE" help:"The secret entry credit address (Es...) that pays for what is written."`
	FactomCompat     bool   `group:"Factom:" env:"DIDRESOLVER_FACTOM_COMPAT" help:"Let priority-0 keys add their equals freely, and resolve legacy identities."`
	FactomFrozen     bool   `group:"Factom:" env:"DIDRESOLVER_FACTOM_FROZEN" help:"The network has stopped: take a node as current however old its newest block is."`
}

func (s settings) logger(to io.Writer) (*slog.Logger, error) {
	var level slog.Level
	if level.UnmarshalText([]byte(s.LogLevel)) != nil {
		return nil, badSetting("log-level", "LOG_LEVEL", fmt.Errorf("%q is not debug, info, warn or error", s.LogLevel))
	}
	switch options := (&slog.HandlerOptions{Level: level}); strings.ToLower(s.LogFormat) {
	case "text":
		return slog.New(slog.NewTextHandler(to, options)), nil
	case "json":
		return slog.New(slog.NewJSONHandler(to, options)), nil
	default:
		return nil, badSetting("log-format", "LOG_FORMAT", fmt.Errorf("%q is not text or json", s.LogFormat))
	}
}

func (s settings) requestTimeout() (time.Duration, error) {
	timeout, err := time.ParseDuration(s.RequestTimeout)
	if err != nil || timeout <= 0 {
		return 0, badSetting("request-timeout", "REQUEST_TIMEOUT",
			fmt.Errorf("%q is not a positive duration, like 15s", s.RequestTimeout))
	}
	return timeout, nil
}

func (s settings) config(log *slog.Logger) (didresolver.Config, error) {
	config := didresolver.Config{
		DataDir: s.DataDir, DatabaseURL: s.DatabaseURL, KeyDir: s.KeyDir, Logger: log,
		PatchSigners:     jsonpatchparam.Signers(s.PatchSigners),
		IPFS:             sidetree.IPFS{APIURL: s.IPFSAPIURL, GatewayURL: s.IPFSGatewayURL, NoPin: !s.IPFSPin},
		FactomMainnetURL: s.FactomMainnetURL, FactomTestnetURL: s.FactomTestnetURL, FactomCompat: s.FactomCompat,
		FactomFrozen: s.FactomFrozen, FactomECKeyFile: s.FactomECKeyFile,
	}
	var err error
	if config.FactomRootCAs, err = readCertificates(s.FactomCAFile); err != nil {
		return config, badSetting("factom-ca-file", "FACTOM_CA_FILE", err)
	}
	if config.Writer, err = s.Writing.config(); err != nil {
		return config, err
	}
	if config.ION, err = s.ION.config("ion", "ION"); err != nil {
		return config, err
	}
	if config.IONTest, err = s.IONTest.config("ion-test", "ION_TEST"); err != nil {
		return config, err
	}
	config.Sidetree, err = s.Sidetree.config("sidetree", "SIDETREE")
	config.Sidetree.ProtocolFile = s.SidetreeProtocolFile
	return config, err
}

// withResolver opens the resolver for the time that use takes.
func (in *invocation) withResolver(ctx context.Context, use func(*didresolver.Resolver) error) error {
	config, err := in.settings.config(in.log)
	if err != nil {
		return err
	}
	resolver, err := didresolver.Open(ctx, config)
	switch _, isPath := errors.AsType[*fs.PathError](err); {
	case errors.Is(err, didresolver.ErrConfig):
		return usageError{err}
	case err != nil && config.DatabaseURL != "":
		return fmt.Errorf("--database-url (%sDATABASE_URL): %w", variablePrefix, err)
	case isPath:
		return badSetting("data-dir", "DATA_DIR", err)
	case err != nil:
		return fmt.Errorf("--data-dir (%sDATA_DIR): %w", variablePrefix, err)
	}
	return errors.Join(use(resolver), resolver.Close())
}

func readCertificates(path string) (*x509.CertPool, error) {
	if path == "" {
		return nil, nil //nolint:nilnil // No pool stands for the system's.
	}
	text, err := readSmallFile(path)
	if err != nil {
		return nil, err
	}
	pool := x509.NewCertPool()
	if !pool.AppendCertsFromPEM(text) {
		return nil, fmt.Errorf("%s holds no PEM certificate", path)
	}
	return pool, nil
}

// tidyEnvironment returns the names of our variables that no flag reads. It trims
// the others, which an env file saved on Windows leaves a carriage return in, and
// unsets the empty ones, which is how a compose file passes on an unset variable.
func tidyEnvironment(root *kong.Node) (unknown []string) {
	var known []string
	for _, node := range append([]*kong.Node{root}, root.Children...) {
		for _, flag := range node.Flags {
			known = append(known, flag.Envs...)
		}
	}
	for _, variable := range os.Environ() {
		name, value, _ := strings.Cut(variable, "=")
		// Setting or unsetting cannot fail for a name that the environment holds.
		switch value = strings.TrimSpace(value); {
		case !strings.HasPrefix(name, variablePrefix):
		case !slices.Contains(known, name):
			unknown = append(unknown, name)
		case value == "":
			_ = os.Unsetenv(name)
		default:
			_ = os.Setenv(name, value)
		}
	}
	return unknown
}
