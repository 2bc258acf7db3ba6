package server_test

import (
	"encoding/json"
	"net/http"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"testing"

	"github.com/didresolver/didresolver/server"
)

func TestMethods(t *testing.T) {
	got := newFixture(t, server.Config{}).get(t, "/1.0/methods")
	got.expect(http.StatusOK, "application/json", nil)
	var methods []string
	if err := json.Unmarshal(got.Body.Bytes(), &methods); err != nil || !slices.Contains(methods, "ion") || !slices.Contains(methods, "sidetree") {
		t.Errorf("got %s, %v", got.Body, err)
	}
}

func TestRoutesWithASlashAreTheUniversalResolvers(t *testing.T) {
	f := newFixture(t, server.Config{})
	if got, want := f.get(t, "/1.0/methods/"), f.get(t, "/1.0/methods"); got.Body.String() != want.Body.String() {
		t.Errorf("got %s, want %s", got.Body, want.Body)
	}
	got := f.get(t, "/1.0/properties/")
	got.expect(http.StatusOK, "application/json", nil)
	var drivers map[string]map[string]map[string]string
	if err := json.Unmarshal(got.Body.Bytes(), &drivers); err != nil {
		t.Fatal(err)
	}
	var patterns []string
	for name, driver := range drivers {
		if patterns = append(patterns, name); driver["http"]["pattern"] != name {
			t.Errorf("%s is %v", name, driver)
		}
	}
	supported := regexp.MustCompile("(?:" + strings.Join(patterns, "|") + ")")
	for _, method := range append(f.resolver.Methods(), "web", "keys") {
		if supported.MatchString("did:"+method+":x") != slices.Contains(f.resolver.Methods(), method) {
			t.Errorf("%s is wrong about did:%s", supported, method)
		}
	}
}

func TestProperties(t *testing.T) {
	f := newFixture(t, server.Config{})
	got := f.get(t, "/1.0/properties")
	got.expect(http.StatusOK, "application/json", members{"methods": f.get(t, "/1.0/methods").Body.String()})
	if got.at("version") == absent || !strings.Contains(got.at("networks"), `"ion:test"`) {
		t.Errorf("got %s", got.Body)
	}
	if strings.Contains(got.Body.String(), filepath.Base(filepath.Dir(f.dataDir))) {
		t.Errorf("the data folder is shown: %s", got.Body)
	}
}

func TestHealthIsTheProcessAndReadinessTheStore(t *testing.T) {
	f := newFixture(t, server.Config{})
	f.get(t, "/healthz").expect(http.StatusOK, "application/json", members{"status": "ok"})
	f.get(t, "/readyz").expect(http.StatusOK, "application/json", members{"status": "ok"})
	f.loseStore(t)
	f.get(t, "/healthz").expect(http.StatusOK, "application/json", members{"status": "ok"})
	got := f.get(t, "/readyz")
	got.expect(http.StatusServiceUnavailable, "application/problem+json", members{"status": "503"})
	if got.Header().Get("Retry-After") == "" {
		t.Errorf("the headers are %v", got.Header())
	}
}
