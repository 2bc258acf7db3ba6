package main

import (
	"errors"
	"os"
	"path/filepath"
	"runtime"
	"testing"

	"github.com/didresolver/didresolver/did"
)

func TestCommandLine(t *testing.T) {
	p := newProgram(t)
	p.run().expect(0, "Usage:", "")
	p.run("--help").expect(0, "Exit codes", "")
	p.run("help", "serve").expect(0, "DIDRESOLVER_LISTEN", "")
	p.run("version").expect(0, "didresolver ", "")
	p.run("frobnicate").expect(2, "", "frobnicate")
	p.run("resolve").expect(2, "", "did-url")
	p.run("version", "--frobnicate").expect(2, "", "--frobnicate")
}

func TestUnknownVariableIsNamedWithoutItsValue(t *testing.T) {
	p := newProgram(t).with("DIDRESOLVER_DATADIR=secret")
	p.run("version").expect(0, "didresolver ", " name=DIDRESOLVER_DATADIR\n")
	p.run("version", "--log-format=json").expect(0, "didresolver ", `"name":"DIDRESOLVER_DATADIR"}`)
}

func TestBadValueStopsTheStartAndIsNamed(t *testing.T) {
	p := newProgram(t)
	for _, test := range []struct{ variable, value string }{
		{"DIDRESOLVER_LOG_LEVEL", "loud"},
		{"DIDRESOLVER_LOG_FORMAT", "xml"},
		{"DIDRESOLVER_REQUEST_TIMEOUT", "15"},
		{"DIDRESOLVER_REQUEST_TIMEOUT", "-1s"},
		{"DIDRESOLVER_DEFAULT_OPTIONS", "versionId=1"},
		{"DIDRESOLVER_DEFAULT_ACCEPT", "text/html"},
		{"DIDRESOLVER_LISTEN", "8080"},
		{"DIDRESOLVER_LISTEN", "127.0.0.1:99999"},
	} {
		p.with(test.variable+"="+test.value).run("serve").expect(2, "", test.variable)
	}
	file := filepath.Join(t.TempDir(), "file")
	if err := os.WriteFile(file, nil, 0o600); err != nil {
		t.Fatal(err)
	}
	got := p.with("DIDRESOLVER_DATA_DIR=" + file).run("serve")
	got.expect(2, "", "DIDRESOLVER_DATA_DIR")
}

func TestResolveTakesTheDefaultOptions(t *testing.T) {
	const id = "did:key:z6MkhsSrSTqWrkHBTrMcXWEBEsb39SvWuiG8kn9fRteGLJDw"
	p := newProgram(t).with("DIDRESOLVER_DEFAULT_OPTIONS=transformKeys=JsonWebKey2020&legacyIds=true")
	p.run("resolve", "\u00A0"+id+"\n").expect(0, "publicKeyJwk", "")
	p.run("resolve", id+"?publicKeyFormat=Multikey").expect(0, "publicKeyMultibase", "")
	p.run("resolve", id, "--default-options=expand=true").expect(2, "", "DIDRESOLVER_DEFAULT_OPTIONS")
}

func TestFlagWinsAndVariablesAreTrimmed(t *testing.T) {
	p := newProgram(t)
	p.with("DIDRESOLVER_LOG_LEVEL=loud").run("version", "--log-level=warn").expect(0, "didresolver ", "")
	p.with("DIDRESOLVER_LOG_LEVEL=WARN\r", "DIDRESOLVER_LOG_FORMAT=").run("version").expect(0, "didresolver ", "")
}

func TestStoreIsInTheUsersDataFolderByDefault(t *testing.T) {
	home := t.TempDir()
	folders := map[string]string{filepath.Join(home, "xdg"): filepath.Join(home, "xdg")}
	if runtime.GOOS == "linux" {
		folders[""] = filepath.Join(home, ".local", "share")
	}
	for xdg, want := range folders {
		newProgram(t).with("DIDRESOLVER_DATA_DIR=", "HOME="+home, "XDG_DATA_HOME="+xdg).run("import", "-").expect(1, "", "is empty")
		if files, err := os.ReadDir(filepath.Join(want, "didresolver")); len(files) == 0 {
			t.Errorf("there is no store in %s: %v", want, err)
		}
	}
}

func TestExitCodesThatNoInputBringsAbout(t *testing.T) {
	for err, want := range map[error]exitCode{
		did.ErrUnavailable.Wrap(errors.New("disk gone"), "the store cannot be read"): 7,
		did.ErrInvalidDIDDocument: 1,
	} {
		if got := exitCodeOf(errors.Join(err, nil)); got != want {
			t.Errorf("%v: got %d, want %d", err, got, want)
		}
	}
}
