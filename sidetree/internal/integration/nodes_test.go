//go:build integration

package integration

import (
	"bytes"
	"encoding/json"
	"fmt"
	"io"
	"mime/multipart"
	"net/http"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"

	"github.com/didresolver/didresolver/sidetree/internal/protocoltest"

	st "github.com/didresolver/didresolver/internal/testkit/sidetreetest"
	"github.com/didresolver/didresolver/sidetree/internal/bitcointest"
)

// Neither may show in a log or a route.
const user, password = "rpc-user-7c1f", "rpc-password-9e4b"

func send(t *testing.T, method, url, contentType string, body []byte) (status int, reply []byte, err error) {
	request, err := http.NewRequestWithContext(t.Context(), method, url, bytes.NewReader(body))
	if err != nil {
		return 0, nil, err
	}
	request.Close = true // The other side is often restarted.
	if contentType != "" {
		request.Header.Set("Content-Type", contentType)
	}
	response, err := http.DefaultClient.Do(request)
	if err != nil {
		return 0, nil, err
	}
	defer func() { _ = response.Body.Close() }()
	reply, err = io.ReadAll(response.Body)
	return response.StatusCode, reply, err
}

func withCredentials(address string) string { return "http://" + user + ":" + password + "@" + address }

type btcd struct {
	*process
	address string
	// submitted holds the hashes of the blocks that the node was given.
	submitted map[string]bool
}

func startBtcd(t *testing.T, flags ...string) *btcd {
	t.Helper()
	dir, address := t.TempDir(), freeAddress(t).String()
	b := &btcd{address: address, submitted: map[string]bool{}, process: newProcess(t, nil, append([]string{
		binaries.btcd, "--simnet", "--datadir=" + filepath.Join(dir, "data"), "--logdir=" + filepath.Join(dir, "log"),
		"--nolisten", "--nodnsseed", "--notls", "--rpclisten=" + address, "--rpcuser=" + user, "--rpcpass=" + password,
	}, flags...)...)}
	b.start()
	return b
}

func (b *btcd) start() {
	b.t.Helper()
	b.launch()
	eventually(b.t, func() error {
		_, err := b.call("getblockcount")
		return err
	})
}

func (b *btcd) call(method string, params ...any) (result any, err error) {
	body := st.Canonical(st.Object{"jsonrpc": "1.0", "id": 1, "method": method, "params": params})
	_, text, err := send(b.t, http.MethodPost, withCredentials(b.address), "application/json", body)
	var reply struct{ Result, Error any }
	if err != nil || json.Unmarshal(text, &reply) != nil || reply.Error != nil {
		return nil, fmt.Errorf("%s: %s, %v", method, text, err) //nolint:errorlint // It can be nil.
	}
	return reply.Result, nil
}

// adopt hands the node the blocks that it lacks, which it checks like any miner's.
func (b *btcd) adopt(chain *bitcointest.Chain) {
	b.t.Helper()
	for height, block := range chain.Blocks {
		if hash := block.BlockHash().String(); height > 0 && !b.submitted[hash] {
			if refusal, err := b.call("submitblock", bitcointest.Hex(block)); err != nil || refusal != nil {
				b.t.Fatalf("block %d: %v, %v", height, refusal, err)
			}
			b.submitted[hash] = true
		}
	}
}

type kubo struct {
	*process
	api, gateway string
}

func startKubo(t *testing.T) *kubo {
	t.Helper()
	dir, api, gateway := t.TempDir(), freeAddress(t), freeAddress(t)
	p := newProcess(t, []string{"IPFS_PATH=" + dir, "IPFS_TELEMETRY=off", "DO_NOT_TRACK=1"}, binaries.kubo, "daemon", "--offline")
	// Without this profile Kubo calls public services, even when it is offline.
	setUp := exec.CommandContext(t.Context(), binaries.kubo, "init", "--profile=test", "--empty-repo")
	setUp.Env, setUp.Stdout, setUp.Stderr = p.env, p, p
	check(t, setUp.Run())

	text, err := os.ReadFile(filepath.Join(dir, "config"))
	check(t, err)
	config := st.Parse(string(text))
	for path, value := range map[string]any{
		"Routing.Type": "none", "Provide.Enabled": false, "Gateway.NoFetch": true, "Gateway.NoDNSLink": true,
		"Addresses.Swarm":   []string{},
		"Addresses.API":     fmt.Sprint("/ip4/127.0.0.1/tcp/", api.Port),
		"Addresses.Gateway": fmt.Sprint("/ip4/127.0.0.1/tcp/", gateway.Port),
	} {
		name, key, _ := strings.Cut(path, ".")
		section, ok := config[name].(st.Object)
		if !ok {
			t.Fatalf("Kubo's configuration has no %s", name)
		}
		section[key] = value
	}
	check(t, os.WriteFile(filepath.Join(dir, "config"), st.Canonical(config), 0o600))
	k := &kubo{p, api.String(), gateway.String()}
	k.start()
	return k
}

func (k *kubo) start() {
	k.t.Helper()
	k.launch()
	eventually(k.t, func() error {
		_, err := k.call("version", nil)
		return err
	})
}

// call sends data as a file, unless it is nil.
func (k *kubo) call(command string, data []byte) (reply []byte, err error) {
	var body bytes.Buffer
	var contentType string
	if data != nil {
		form := multipart.NewWriter(&body)
		part, _ := form.CreateFormFile("file", "file") // Writing to a buffer cannot fail.
		_, _ = part.Write(data)
		_ = form.Close()
		contentType = form.FormDataContentType()
	}
	status, reply, err := send(k.t, http.MethodPost, "http://"+k.api+"/api/v0/"+command, contentType, body.Bytes())
	if err == nil && status != http.StatusOK {
		err = fmt.Errorf("%s: %d, %s", command, status, reply)
	}
	return reply, err
}

// add stores a file without pinning it, and returns the last CID that Kubo names.
func (k *kubo) add(options string, data []byte) string {
	k.t.Helper()
	reply, err := k.call("add?pin=false&"+options, data)
	check(k.t, err)
	lines := strings.Split(strings.TrimSpace(string(reply)), "\n")
	id, _ := st.Parse(lines[len(lines)-1])["Hash"].(string)
	return id
}

func (k *kubo) publish(batch st.Written, omitted ...st.File) {
	k.t.Helper()
	for _, file := range batch.Files {
		if _, isWanted := protocoltest.Lookup(batch, omitted...)(file.URI, 0); !isWanted {
			continue
		}
		if id := k.add("cid-version=1", file.Data); id != file.URI {
			k.t.Fatalf("Kubo calls %s what the batch calls %s", id, file.URI)
		}
	}
}

func (k *kubo) isPinned(uri string) bool {
	k.t.Helper()
	pins, err := k.call("pin/ls?type=recursive", nil)
	check(k.t, err)
	return bytes.Contains(pins, []byte(uri))
}
