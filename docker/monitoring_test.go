package docker_test

import (
	"errors"
	"net/http"
	"net/http/httptest"
	"os"
	"path/filepath"
	"regexp"
	"runtime"
	"strings"
	"testing"

	"github.com/didresolver/didresolver"
	"github.com/didresolver/didresolver/internal/codec/jsontree"
	"github.com/didresolver/didresolver/internal/crypto/jose"
	"github.com/didresolver/didresolver/internal/crypto/keys"
	pt "github.com/didresolver/didresolver/internal/testkit/peertest"
	"github.com/didresolver/didresolver/sidetree"
)

var metricName = regexp.MustCompile(`didresolver_\w+`)

// scrape returns the metrics of a resolver that has done enough for each to have a series.
func scrape(t *testing.T) string {
	node := httptest.NewServer(http.NotFoundHandler())
	t.Cleanup(node.Close)
	key, err := jose.GenerateJWK(keys.Secp256k1)
	keyFile := filepath.Join(t.TempDir(), "wallet.jwk")
	must(t, errors.Join(err, os.WriteFile(keyFile, jsontree.Encode(key), 0o600)))
	resolver, handler := serve(t, didresolver.Config{
		ION: sidetree.Network{BitcoinURL: node.URL}, IPFS: sidetree.IPFS{APIURL: node.URL},
		Writer: sidetree.Writer{Network: "ion", KeyFile: keyFile, MaxFee: 1, MaxDailyFee: 1},
	})
	admin := pt.NewKey("metrics", "admin", "admin")
	genesis := pt.Change(admin, pt.Admins()).By(admin)
	_, err = resolver.SubmitPeerDeltas(t.Context(), genesis.DID(), pt.Batch(genesis, pt.Raw("no JSON").By(admin)))
	must(t, err)
	get(t, handler, "/1.0/identifiers/"+genesis.DID().String(), "*/*")
	return get(t, handler, "/metrics", "text/plain")
}

func queries(t *testing.T) (all []string) {
	type query struct{ Expr string }
	var alerts struct{ Groups []struct{ Rules []query } }
	var dashboard struct{ Panels []struct{ Targets []query } }
	decode(t, "prometheus/alerts.yml", &alerts)
	decode(t, "grafana/dashboard.json", &dashboard)
	found := alerts.Groups[0].Rules
	for _, panel := range dashboard.Panels {
		found = append(found, panel.Targets...)
	}
	for _, q := range found {
		all = append(all, q.Expr)
	}
	return all
}

func TestQueriesUseOnlyWhatIsServed(t *testing.T) {
	if runtime.GOOS != "linux" {
		t.Skip("the process's metrics differ from system to system")
	}
	served, labels := scrape(t), regexp.MustCompile(`by \(([^)]*)\)|(\w+)=~?"`)
	for _, query := range queries(t) {
		for _, name := range metricName.FindAllString(query, -1) {
			series := regexp.MustCompile(`(?m)^` + name + `[{ ].*`).FindString(served)
			if series == "" {
				t.Errorf("%s is not served", name)
				continue
			}
			for _, match := range labels.FindAllStringSubmatch(query, -1) {
				for label := range strings.SplitSeq(match[1]+match[2], ", ") {
					// Prometheus adds the first two.
					if label != "job" && label != "instance" && !strings.Contains(series, label+`="`) {
						t.Errorf("%s lacks the label %s of %s", series, label, query)
					}
				}
			}
		}
	}
}

func TestManualListsExactlyWhatIsServed(t *testing.T) {
	served, manual := scrape(t), read(t, "../docs/operations.md")
	for _, match := range regexp.MustCompile(`# TYPE (\w+) (\w+)`).FindAllStringSubmatch(served, -1) {
		if row := "| `" + match[1] + "` | " + match[2]; !strings.Contains(manual, row) && !strings.HasPrefix(match[1], "didresolver_process_") {
			t.Errorf("the manual lacks %s", row)
		}
	}
	for _, match := range regexp.MustCompile("\\| `(didresolver_\\w+)` \\|").FindAllStringSubmatch(manual, -1) {
		if !strings.Contains(served, "# TYPE "+match[1]+" ") {
			t.Errorf("%s is not served", match[1])
		}
	}
}
