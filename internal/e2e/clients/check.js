// Has the module that is named verify a genuine and a forged token of each DID, and prints the DIDs as JSON.
import assert from 'node:assert/strict'
import { signers } from './signers.js'

const { verify } = await import(process.argv[2])
for (const [kind, { did, genuine, forged }] of Object.entries(signers)) {
  console.error(`verifying for the ${kind}`)
  assert.equal((await verify(genuine)).iss, did)
  await assert.rejects(verify(forged), /signature/i)
}
console.log(JSON.stringify(Object.values(signers).map(({ did }) => did)))
