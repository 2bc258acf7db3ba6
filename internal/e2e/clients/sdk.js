// Takes a DID through its life with the requests of ION's SDK, and checks the document after each.
import assert from 'node:assert/strict'
import { setTimeout } from 'node:timers/promises'
import { IonKey, IonPublicKeyPurpose, IonRequest, LocalSigner } from '@decentralized-identity/ion-sdk'

const base = `http://${process.argv[2]}`
const operationKey = () => IonKey.generateEs256kOperationKeyPair()
const documentKey = async (id) => (await IonKey.generateEs256kDidDocumentKeyPair({ id, purposes: [IonPublicKeyPurpose.Authentication] }))[0]
const service = (id) => ({ id, type: 'LinkedDomains', serviceEndpoint: `https://example.com/${id}` })

async function submit(request) {
  const response = await fetch(`${base}/operations`, { method: 'POST', body: JSON.stringify(request) })
  const text = await response.text()
  assert.equal(response.status, 200, text)
  return text && JSON.parse(text)
}

async function expect(did, want) {
  let got
  for (const deadline = Date.now() + 60_000; Date.now() < deadline; await setTimeout(20)) {
    const response = await fetch(`${base}/identifiers/${did}`)
    const document = (await response.json()).didDocument ?? {}
    got = [response.status, ...(document.authentication ?? []), ...(document.service ?? []).map((s) => s.id)].join(' ')
    if (got === want) return
  }
  assert.equal(got, want)
}

const [recovery1, recovery2, update1, update2, update3] = await Promise.all(Array.from({ length: 5 }, operationKey))
const created = await submit(await IonRequest.createCreateRequest({
  recoveryKey: recovery1[0], updateKey: update1[0], document: { publicKeys: [await documentKey('a')], services: [service('s')] }
}))
assert.equal(created.didDocumentMetadata.method.published, false)
const did = created.didDocument.id
const didSuffix = did.split(':').pop()
await expect(did, '200 #a #s')

await submit(await IonRequest.createUpdateRequest({
  didSuffix, updatePublicKey: update1[0], nextUpdatePublicKey: update2[0], signer: LocalSigner.create(update1[1]),
  servicesToAdd: [service('t')], idsOfServicesToRemove: ['s'], publicKeysToAdd: [await documentKey('b')], idsOfPublicKeysToRemove: ['a']
}))
await expect(did, '200 #b #t')

await submit(await IonRequest.createRecoverRequest({
  didSuffix, recoveryPublicKey: recovery1[0], nextRecoveryPublicKey: recovery2[0], nextUpdatePublicKey: update3[0],
  signer: LocalSigner.create(recovery1[1]), document: { publicKeys: [await documentKey('c')] }
}))
await expect(did, '200 #c')

await submit(await IonRequest.createDeactivateRequest({ didSuffix, recoveryPublicKey: recovery2[0], signer: LocalSigner.create(recovery2[1]) }))
await expect(did, '410')
console.log('deactivated')
