package main

import (
	"maps"
	"os"
	"regexp"
	"slices"
	"strings"
	"testing"

	"github.com/alecthomas/kong"
)

// manualTable returns the cells of the table whose heading begins with a text.
func manualTable(t *testing.T, heading string) (rows [][]string) {
	t.Helper()
	text, err := os.ReadFile("../../docs/commands.md")
	if err != nil {
		t.Fatal(err)
	}
	_, table, _ := strings.Cut(string(text), "\n| "+heading)
	for line := range strings.Lines(table) {
		if strings.TrimSpace(line) == "" {
			break
		}
		if strings.HasPrefix(line, "| `") {
			rows = append(rows, strings.Split(strings.Trim(line, "| \r\n"), " | "))
		}
	}
	return rows
}

func commandModel(t *testing.T) *kong.Node {
	t.Helper()
	parser, err := kong.New(&commandLine{})
	if err != nil {
		t.Fatal(err)
	}
	return parser.Model.Node
}

func TestManualListsExactlyTheCommandsAndTheirFlags(t *testing.T) {
	listed, defined := map[string][]string{}, map[string][]string{}
	for _, row := range manualTable(t, "Command") {
		listed[strings.Fields(strings.Trim(row[0], "`"))[0]] = regexp.MustCompile(`--[a-z-]+`).FindAllString(row[0], -1)
	}
	for _, command := range commandModel(t).Children {
		defined[command.Name] = nil
		for _, flag := range command.Flags {
			if len(flag.Envs) == 0 {
				defined[command.Name] = append(defined[command.Name], "--"+flag.Name)
			}
		}
	}
	if !maps.EqualFunc(listed, defined, slices.Equal) {
		t.Errorf(" listed %v\ndefined %v", listed, defined)
	}
}

func TestManualListsExactlyTheSettingsAndTheirDefaults(t *testing.T) {
	quoted := regexp.MustCompile("`([^`]+)`")
	listed, defined := map[string]string{}, map[string]string{}
	for _, row := range manualTable(t, "`"+variablePrefix) {
		var standard string
		if match := quoted.FindStringSubmatch(row[2]); match != nil {
			standard = match[1]
		}
		for _, name := range quoted.FindAllStringSubmatch(row[0], -1) {
			for _, network := range []string{"ION", "ION_TEST", "SIDETREE"} {
				listed[variablePrefix+strings.Replace(name[1], "<NET>", network, 1)] = standard
			}
		}
	}
	root := commandModel(t)
	for _, node := range append([]*kong.Node{root}, root.Children...) {
		for _, flag := range node.Flags {
			for _, variable := range flag.Envs {
				if defined[variable] = flag.Default; variable != variablePrefix+strings.ToUpper(strings.ReplaceAll(flag.Name, "-", "_")) {
					t.Errorf("--%s is not named like %s", flag.Name, variable)
				}
			}
		}
	}
	if !maps.Equal(listed, defined) {
		t.Errorf(" listed %v\ndefined %v", listed, defined)
	}
}
