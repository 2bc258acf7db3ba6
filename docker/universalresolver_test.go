// Package docker_test holds the configuration in this folder against the program.
package docker_test

import (
	"net/http"
	"net/http/httptest"
	"os"
	"regexp"
	"slices"
	"strings"
	"testing"

	"go.yaml.in/yaml/v3"

	"github.com/didresolver/didresolver"
	"github.com/didresolver/didresolver/server"
)

func must(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func read(t *testing.T, path string) string {
	t.Helper()
	text, err := os.ReadFile(path)
	must(t, err)
	return string(text)
}

func decode(t *testing.T, path string, into any) {
	t.Helper()
	must(t, yaml.Unmarshal([]byte(read(t, path)), into))
}

func serve(t *testing.T, config didresolver.Config) (*didresolver.Resolver, http.Handler) {
	t.Helper()
	config.DataDir = t.TempDir()
	resolver, err := didresolver.Open(t.Context(), config)
	must(t, err)
	t.Cleanup(func() { must(t, resolver.Close()) })
	handler, err := server.New(resolver, server.Config{})
	must(t, err)
	return resolver, handler
}

func get(t *testing.T, handler http.Handler, path, accept string) string {
	t.Helper()
	request, reply := httptest.NewRequestWithContext(t.Context(), http.MethodGet, path, nil), httptest.NewRecorder()
	request.Header.Set("Accept", accept)
	if handler.ServeHTTP(reply, request); reply.Code != http.StatusOK {
		t.Errorf("%s: got %d, %s", path, reply.Code, reply.Body)
	}
	return reply.Body.String()
}

type driverEntry struct {
	Pattern, URL        string
	SupportsOptions     string   `yaml:"supportsOptions"`
	SupportsDereference string   `yaml:"supportsDereference"`
	TestIdentifiers     []string `yaml:"testIdentifiers"`
}

func readEntry(t *testing.T) driverEntry {
	t.Helper()
	var file struct {
		Uniresolver struct{ Drivers []driverEntry }
	}
	if decode(t, "universal-resolver/application.yml", &file); len(file.Uniresolver.Drivers) != 1 {
		t.Fatalf("the entries are %+v", file)
	}
	return file.Uniresolver.Drivers[0]
}

func TestDIDParametersArePassedOn(t *testing.T) {
	// A place for the identifier in the URL would turn options off again.
	if entry := readEntry(t); entry.SupportsOptions != "true" || entry.SupportsDereference != "true" || regexp.MustCompile(`\$\d`).MatchString(entry.URL) {
		t.Errorf("the entry is %+v", entry)
	}
}

func TestIdentifiersResolveWithNoNode(t *testing.T) {
	entry := readEntry(t)
	if len(entry.TestIdentifiers) == 0 {
		t.Fatal("there are none")
	}
	_, handler := serve(t, didresolver.Config{})
	for _, id := range entry.TestIdentifiers {
		body := get(t, handler, "/1.0/identifiers/"+id, "application/did-resolution,application/did")
		if !strings.Contains(body, `"id":"`+id+`"`) || !regexp.MustCompile(entry.Pattern).MatchString(id) {
			t.Errorf("%s is not routed here, or its answer is wrong: %s", id, body)
		}
	}
}

func TestPatternTakesOurMethodsWholeAndNoOthers(t *testing.T) {
	pattern := regexp.MustCompile(readEntry(t).Pattern)
	resolver, _ := serve(t, didresolver.Config{})
	// The Universal Resolver has drivers of its own for these, which are left in place.
	others := []string{"did:key:z6Mk", "did:jwk:eyJ"}
	for _, method := range resolver.Methods() {
		others = append(others, "did:"+method+"x:a", "did:x"+method+":a", "did:web:"+method+":a", "did:web:a?b=did:"+method+":c")
		if method == "key" || method == "jwk" {
			continue
		}
		for _, id := range []string{"did:" + method + ":a", "did:" + method + ":test:a:b/c?signedIetfJsonPatch=d.e.f"} {
			if groups := pattern.FindStringSubmatch(id); groups == nil || strings.Join(groups[1:], "") != id {
				t.Errorf("%s is captured as %q", id, groups)
			}
		}
	}
	for _, id := range others {
		if pattern.MatchString(id) {
			t.Errorf("%s is taken", id)
		}
	}
}

type composeFile struct {
	Services map[string]struct{ Environment map[string]string }
}

func TestComposeEntryFitsTheOthers(t *testing.T) {
	var compose composeFile
	decode(t, "universal-resolver/docker-compose.yml", &compose)
	var used, declared []string
	for name, service := range compose.Services {
		if url := readEntry(t).URL; !strings.Contains(url, "http://"+name+":8080/") {
			t.Errorf("%s does not lead to the service %s", url, name)
		}
		for _, value := range service.Environment {
			used = append(used, strings.Trim(value, "${}")+"=")
		}
	}
	declared = regexp.MustCompile(`(?m)^\w+=`).FindAllString(read(t, "universal-resolver/.env"), -1)
	slices.Sort(used)
	if slices.Sort(declared); len(used) == 0 || !slices.Equal(used, declared) {
		t.Errorf("the service uses %q, and .env has %q", used, declared)
	}
}

func TestPrometheusScrapesEveryReplica(t *testing.T) {
	var compose composeFile
	var prometheus struct {
		Jobs []struct {
			Static []struct{ Targets []string } `yaml:"static_configs"`
		} `yaml:"scrape_configs"`
	}
	decode(t, "compose.yml", &compose)
	decode(t, "prometheus/prometheus.yml", &prometheus)
	var replicas []string
	for name, service := range compose.Services {
		if service.Environment["DIDRESOLVER_DATABASE_URL"] != "" {
			replicas = append(replicas, name+":8080")
		}
	}
	if slices.Sort(replicas); len(replicas) != 2 || !slices.Equal(replicas, prometheus.Jobs[0].Static[0].Targets) {
		t.Errorf("the replicas are %q, and the jobs %+v", replicas, prometheus.Jobs)
	}
}
