// Package sidetree resolves did:sidetree by the rules of Sidetree v1.0.1, and did:ion and did:ion:test by the
// rules of the reference implementation, on which ION's nodes agree.
//
// A Sidetree DID's suffix is the hash of its create operation. Writers put operations into batches, store each
// batch's files in IPFS, and anchor the batch in a Bitcoin transaction. Resolving a DID replays its operations
// to compute the document. A long-form DID carries its create operation, so it resolves before it is anchored.
//
// Programs use this package through the root package, whose Config takes a [Network] for each network and one
// [IPFS] for all of them. A network's operations come from one of three sources:
//
//   - With no settings, they come from the archives that were imported into the store.
//   - With a BitcoinURL, the resolver scans the ledger and fetches the files from IPFS.
//   - With an UpstreamURL, the resolver asks another Sidetree node and trusts its answers.
//
// In this package and those below it, a section sign (§) cites the specification at
// https://identity.foundation/sidetree/spec/v1.0.1/.
package sidetree
