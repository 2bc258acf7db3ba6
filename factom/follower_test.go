package factom

import (
	"sync"
	"testing"
	"time"

	"github.com/didresolver/didresolver/drivers"
	"github.com/didresolver/didresolver/internal/method/evidence"
	"github.com/didresolver/didresolver/internal/testkit/factomtest"
)

func TestHeadIsAskedAtMostOnceAMinute(t *testing.T) {
	f := newFixture(t).fetched()
	f.pass(time.Minute - time.Second)
	f.want("a, node, synced")
	f.wantCalls(nil)
	f.pass(time.Second)
	f.want("a, node, synced")
	f.want("a, node, synced")
	f.wantCalls(calls{"chain-head": 1})
	f.wantFresh("a, node, synced")
	f.wantCalls(calls{"chain-head": 1})
}

func TestOnlyNewBlocksAreFetched(t *testing.T) {
	f := newFixture(t)
	f.chain.Append(factomtest.Spam(3)...)
	f.publish()
	f.want("a, node, synced")
	f.wantCalls(calls{"chain-head": 1, "raw-data": 2, "entry-block": 2, "entry": 4})

	last := f.chain.Update(root(), service("b"))
	f.publish()
	f.want("a, node, synced")
	f.wantFresh("a b, node, synced")
	f.wantCalls(calls{"chain-head": 1, "raw-data": 1, "entry-block": 1, "entry": 1})

	f.restart(f.node.URL())
	result, err := f.resolve(t.Context(), drivers.Options{})
	check(t, err)
	f.wantCalls(calls{"chain-head": 1})
	if *result.Evidence.Height != last.Position.Height() || !result.Metadata.Updated.Equal(last.Time) {
		t.Errorf("height %d and time %v are not the last entry's", *result.Evidence.Height, result.Metadata.Updated)
	}
}

func TestConcurrentRequestsShareOneFetch(t *testing.T) {
	f := newFixture(t)
	f.chain.Update(root(), service("b"))
	f.publish()
	stall := f.node.Stall(factomtest.Call{Method: "entry"})
	var requests sync.WaitGroup
	requests.Go(func() { f.want("a b, node, synced") })
	<-stall.Reached
	for range 20 {
		requests.Go(func() { f.want("a b, node, synced") })
	}
	f.abandon(stall)
	stall.Release()
	requests.Wait()
	f.wantCalls(calls{"chain-head": 1, "raw-data": 2, "entry-block": 2, "entry": 2})
}

func TestFreshRequestIsNotContentWithAFetchForAnOlderHead(t *testing.T) {
	f := newFixture(t)
	f.publish()
	stall := f.node.Stall(factomtest.Call{Method: "entry"})
	f.abandon(stall)
	f.chain.Update(root(), service("b"))
	f.publish()
	f.node.Lie(func(factomtest.Call, map[string]any) { stall.Release() })
	f.wantFresh("a b, node, synced")
}

func TestUnknownChain(t *testing.T) {
	f := newFixture(t)
	f.want(notFound)
	f.publish()
	f.want(notFound)
	f.wantCalls(calls{"chain-head": 1})
	f.wantFresh("a, node, synced")
}

func TestChainNotYetInABlockIsNotRememberedAsUnknown(t *testing.T) {
	f := newFixture(t)
	f.want(notFound)
	f.node.SetPending(f.chain.ID)
	f.wantFresh(notFound)
	f.publish()
	f.node.SetPending(f.chain.ID)
	f.want("a, node, synced")
}

func TestNodeThatIsDown(t *testing.T) {
	t.Parallel()
	f := newFixture(t)
	f.node.SetDown(true)
	f.want(unavailable)
	f.node.SetDown(false)
	f.fetched().node.SetDown(true)
	f.wantFresh(unavailable)

	f.pass(headMaxAge)
	f.want("a, node, unsynced")
	f.node.SetDown(false)
	f.node.TakeCalls()
	f.want("a, node, unsynced")
	f.wantWith(drivers.Options{VersionID: evidence.Hash{}.String()}, unavailable)
	f.wantCalls(nil)

	f.pass(outageMaxAge)
	f.want("a, node, synced")
	f.wantWith(drivers.Options{VersionID: evidence.Hash{}.String()}, notFound)
}

func TestNodeThatIsBehind(t *testing.T) {
	f := newFixture(t)
	f.node.SetBehind(true)
	f.want(unavailable)
	f.publish()
	f.wantFresh(unavailable)
	f.want("a, node, unsynced")
	f.node.SetBehind(false)
	f.wantFresh("a, node, synced")
}

func TestNodeThatStartedOverCannotSayNotFound(t *testing.T) {
	f := newFixture(t).fetched()
	f.node.SetBehind(true)
	f.chain = factomtest.Create(factomtest.Mainnet, "another", root().Manager(0))
	f.want(unavailable)
}

func TestNodeThatHasLessThanTheStore(t *testing.T) {
	f := newFixture(t)
	f.chain.Update(root(), service("a").Revoked(), service("b"))
	f.fetched().node.Publish(f.chain.Entries[0])
	f.wantFresh(unavailable)
	f.want("b, node, unsynced")
	f.node.Drop(f.chain.ID)
	f.wantFresh(unavailable)
	f.want("b, node, unsynced")
}

func TestHeadThatComesTooLateServesTheNextRequest(t *testing.T) {
	f := newFixture(t).fetched()
	f.chain.Update(root(), service("a").Revoked(), service("b"))
	f.publish()
	f.pass(headMaxAge)
	f.follower().headWait = 0
	stall := f.node.Stall(factomtest.Call{Method: "chain-head"})
	f.want("a, node, unsynced")
	<-stall.Reached
	stall.Release()
	// This joins the question if it is still open.
	_, err := f.follower().heads.Do(t.Context(), f.chain.ID.String(), func() (*nodeHead, error) { return &nodeHead{}, nil })
	check(t, err)
	f.want("b, node, synced")
}

func TestBusyNodeDoesNotHoldUpAChainWithNothingNew(t *testing.T) {
	f := newFixture(t).fetched()
	check(t, f.follower().fetchSlots.Acquire(t.Context(), maxFetches))
	defer f.follower().fetchSlots.Release(maxFetches)
	f.wantFresh("a, node, synced")
	f.chain.Update(root(), service("b"))
	f.publish()
	f.wantFresh(unavailable)
}

func TestImportedEntriesAreNotPassedOffAsTheNodes(t *testing.T) {
	f := newFixture(t).fetched()
	check(t, f.add(f.chain.Update(root(), service("b"))))
	f.want("a b, store, unsynced")
	f.publish()
	f.wantFresh("a b, node, synced")
}

func TestImportEndsNotFoundAtOnce(t *testing.T) {
	f := newFixture(t)
	f.want(notFound)
	check(t, f.add(f.chain.Entries...))
	f.want("a, store, unsynced")
}

func TestNetworksNeverStandInForEachOther(t *testing.T) {
	f := newFixture(t).fetched()
	mainnet, testnet := f.chain, factomtest.Create(factomtest.Testnet, "fixture", root().Manager(0), service("t"))
	f.chain = testnet
	f.want(unknownNetwork)
	check(t, f.add(testnet.Entries...))
	f.want("t, store")
	f.wantCalls(nil)
	f.chain = mainnet
	f.wantFresh("a, node, synced")
}
