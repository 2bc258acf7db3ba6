package main

import (
	"strings"
	"testing"

	ft "github.com/didresolver/didresolver/internal/testkit/factomtest"
)

func TestFactomCommandsSurviveAKillAfterPaying(t *testing.T) {
	d, node, address := newDesk(t), ft.StartNode(ft.NodeConfig{}), ft.NewCreditAddress("program")
	defer node.Close()
	node.Fund(address, 100)
	d.program = d.with("DIDRESOLVER_FACTOM_TESTNET_URL=" + node.URL())
	d.run("create", "factom:testnet").expect(2, "", "DIDRESOLVER_FACTOM_EC_KEY_FILE")
	d.run("create", "factom:testnet", "--dry-run").expect(0, `"entryhash"`, "would cost 11")
	d.program = d.with("DIDRESOLVER_FACTOM_EC_KEY_FILE=" + d.write("credits", address.Secret+"\n"))
	killAt := func(method string, args ...string) {
		stall, command := node.Stall(ft.Call{Method: method}), d.command(args...)
		if err := command.Start(); err != nil {
			t.Fatal(err)
		}
		ended := make(chan error, 1)
		go func() { ended <- command.Wait() }()
		select {
		case err := <-ended:
			t.Fatalf("%q ended before %s: %v", args, method, err)
		case <-stall.Reached:
		}
		if err := command.Process.Kill(); err != nil {
			t.Fatal(err)
		}
		if err := <-ended; err == nil {
			t.Fatalf("%q was not killed", args)
		}
		stall.Release()
	}
	killAt("reveal-chain", "create", "factom:testnet")
	id := strings.TrimSpace(d.run("list").stdout)
	rotate := []string{"update", id, "--add-key", "management-0", "--add-service", "home=https://example.com"}
	killAt("reveal-entry", rotate...)
	d.run(rotate...).expect(0, id, "paid for already")
	node.Mine()
	d.run("resolve", id).expect(0, "#home", "")
	d.run("deactivate", id, "--yes").expect(0, id, "costs 1 entry credit, of the 88")
	node.Mine()
	d.run("resolve", id).expect(4, `"deactivated": true`, "deactivated")
}
