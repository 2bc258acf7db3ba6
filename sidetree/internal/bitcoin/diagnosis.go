package bitcoin

import (
	"bytes"
	"crypto/tls"
	"errors"
	"fmt"
	"net"
	"net/http"
	"strings"

	"github.com/didresolver/didresolver/internal/method/nodehttp"
	"github.com/didresolver/didresolver/sidetree/internal/ledger"
)

// These errors are shown to clients, so none quotes the node's reply or an address.
const (
	errTimeout = ledger.NodeError("the Bitcoin node does not answer in time: check its load, " +
		"and any firewall on the way")
	errNoHost = ledger.NodeError("the name of the Bitcoin node's host cannot be looked up: " +
		"check the URL and the DNS")
	errDown = ledger.NodeError("the connection to the Bitcoin node is refused or finds no route: " +
		"start the node with server=1, and check rpcbind and the URL's host and port")
	errHangsUp = ledger.NodeError("the Bitcoin node breaks off the connection: " +
		"see its log, and check that the URL names its RPC port")
	errCertificate = ledger.NodeError("the Bitcoin node's TLS certificate is not trusted for its name: " +
		"renew it or add it to the system's, or start btcd with --notls")
	errNoTLS    = ledger.NodeError("the Bitcoin node does not speak TLS: begin its URL with http://")
	errNeedsTLS = ledger.NodeError("the Bitcoin node expects TLS: begin its URL with https://, " +
		"or start btcd with --notls")

	errCookie = ledger.NodeError("the Bitcoin cookie file cannot be read: check its path and " +
		"permissions, and that the node runs")
	errCredentials = ledger.NodeError("the Bitcoin node refuses the credentials: check the URL's " +
		"user and password, or the cookie file")
	// Bitcoin Core sends the same empty 403 for both causes (httpserver.cpp, httprpc.cpp).
	errForbidden = ledger.NodeError("the Bitcoin node forbids the call (HTTP 403): add this " +
		"machine to rpcallowip, and have any rpcwhitelist allow getblockchaininfo, getblockhash, getblock, " +
		"getblockheader and getrawtransaction")
	errLimitedUser = ledger.NodeError("the Bitcoin node allows this user too few calls: give btcd's" +
		" rpcuser, not its rpclimituser")
	errBusy = ledger.NodeError("the Bitcoin node is too busy to take calls: " +
		"raise rpcworkqueue and rpcthreads, or btcd's rpcmaxclients")
	errRateLimited = ledger.NodeError("the Bitcoin node's provider limits the rate of calls (HTTP " +
		"429): have the limit raised")
	errUnavailable = ledger.NodeError("the Bitcoin node is shutting down, or a proxy cannot reach " +
		"it: check that it runs")
	errRedirects = ledger.NodeError("the Bitcoin node's URL redirects: give the one that it leads to")
	errNotRPC    = ledger.NodeError("what answers at the Bitcoin node's URL is not the JSON-RPC " +
		"expected: check its port and path")

	errWarmingUp = ledger.NodeError("the Bitcoin node is warming up: wait until it has loaded its blocks")
	errPruned    = ledger.NodeError("the Bitcoin node has pruned blocks that the scan needs: " +
		"use one with prune=0, or import an archive that has those blocks")
	errNotDownloaded = ledger.NodeError("the Bitcoin node has not downloaded blocks that the scan needs: " +
		"wait until it has the chain below its UTXO snapshot")
	errUnreadable = ledger.NodeError("the Bitcoin node cannot read a block from its disk: see its " +
		"log; it may need -reindex")
	errIndexing = ledger.NodeError("the Bitcoin node is still building its transaction index: " +
		"wait until it has")
	errNoIndex    = ledger.NodeError("the Bitcoin node has no transaction index: start it with txindex=1")
	errNoIndexYet = ledger.NodeError("the Bitcoin node's transaction index lacks a block: with " +
		"txindex=1, wait until it is built")
	// Bitcoin Core does not start with both prune and txindex.
	errPrunedIndex = ledger.NodeError("the Bitcoin node is pruned, so it cannot have the " +
		"transaction index that the fee rules need: use one with prune=0 and txindex=1")
)

// isTransient reports whether a failure may be gone if the call is repeated at once.
func isTransient(err error) bool {
	diagnosis, _ := errors.AsType[ledger.NodeError](err)
	switch diagnosis {
	case errTimeout, errNoHost, errDown, errHangsUp, errBusy, errRateLimited, errUnavailable:
		return true
	default:
		return false
	}
}

// diagnoseNetwork explains a call that got no whole reply. It drops the parts of the cause that hold an address.
func diagnoseNetwork(err error) error {
	_, isLookUp := errors.AsType[*net.DNSError](err)
	_, isCertificate := errors.AsType[*tls.CertificateVerificationError](err)
	_, isNotTLS := errors.AsType[tls.RecordHeaderError](err)
	network, isNetwork := errors.AsType[net.Error](err)
	switch {
	case errors.Is(err, nodehttp.ErrTooLarge):
		return fmt.Errorf("%w: %w", errNotRPC, err)
	case isLookUp:
		return errNoHost
	case isCertificate:
		return errCertificate
	case isNotTLS || errors.Is(err, http.ErrSchemeMismatch):
		return errNoTLS
	case isNetwork && network.Timeout():
		return errTimeout
	}
	diagnosis := errHangsUp
	for {
		operation, ok := errors.AsType[*net.OpError](err)
		if !ok {
			return fmt.Errorf("%w: %w", diagnosis, err)
		}
		if err = operation.Err; operation.Op == "dial" {
			diagnosis = errDown
		}
	}
}

// diagnoseStatus explains a reply that holds neither a result nor a JSON-RPC error.
func diagnoseStatus(reply nodehttp.Reply) error {
	says := func(words string) bool { return bytes.Contains(reply.Body, []byte(words)) }
	diagnosis := errNotRPC
	switch status := reply.Status; {
	case status == http.StatusUnauthorized:
		diagnosis = errCredentials
	case status == http.StatusForbidden:
		diagnosis = errForbidden
	case status == http.StatusTooManyRequests:
		diagnosis = errRateLimited
	// The first is Bitcoin Core's, which older releases send with a 500. The second is btcd's.
	case status >= http.StatusInternalServerError && (says("Work queue depth exceeded") || says("Too busy")):
		diagnosis = errBusy
	case status >= http.StatusInternalServerError:
		diagnosis = errUnavailable
	case status == http.StatusBadRequest && says("HTTPS"):
		diagnosis = errNeedsTLS
	case status/100 == 3:
		diagnosis = errRedirects
	}
	return fmt.Errorf("%w: it answers with HTTP %d", diagnosis, reply.Status)
}

// diagnoseRefusal explains a JSON-RPC error, if it is a known one. Most codes have several meanings, which only
// the message tells apart (Bitcoin Core's rpc/blockchain.cpp and rpc/rawtransaction.cpp).
func diagnoseRefusal(rpcErr *rpcError) error {
	for _, known := range []struct {
		code      int
		words     string
		diagnosis ledger.NodeError
	}{
		{codeWarmingUp, "", errWarmingUp},
		{codeMisc, "pruned", errPruned},
		{codeMisc, "not fully downloaded", errNotDownloaded},
		{codeMisc, "not found on disk", errUnreadable},
		{codeNotFound, "being indexed", errIndexing},
		{codeNotFound, "-txindex", errNoIndex},
		{codeNoMethod, "", errNotRPC},
		{codeInternal, "limited user", errLimitedUser},
	} {
		if rpcErr.Code == known.code && strings.Contains(rpcErr.Message, known.words) {
			return fmt.Errorf("%w: %w", known.diagnosis, rpcErr)
		}
	}
	return rpcErr
}
