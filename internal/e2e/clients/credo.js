// Puts the Credo recipe in an agent. Credo leaves storage and cryptography to native modules, which
// resolution does not need: the agent has no storage, and Node checks signatures with Credo's key.
import { verify as verifySignature } from 'node:crypto'
import { EventEmitter } from 'node:events'
import { Agent, DependencyManager, InjectionSymbols } from '@credo-ts/core'
import { authenticationKey, modules } from './recipe.js'

const dependencyManager = new DependencyManager()
dependencyManager.registerInstance(InjectionSymbols.StorageService, {})
const dependencies = { FileSystem: class {}, EventEmitterClass: EventEmitter, fetch }
const agent = new Agent({ modules, dependencies }, dependencyManager)

export async function verify(jwt) {
  const [header, payload, signature] = jwt.split('.')
  const { alg, kid } = JSON.parse(Buffer.from(header, 'base64url'))
  const key = { key: (await authenticationKey(agent, kid)).toJson(), format: 'jwk', dsaEncoding: 'ieee-p1363' }
  const hash = alg === 'EdDSA' ? null : 'sha256'
  if (!verifySignature(hash, Buffer.from(`${header}.${payload}`), key, Buffer.from(signature, 'base64url'))) {
    throw new Error('the signature is wrong')
  }
  return JSON.parse(Buffer.from(payload, 'base64url'))
}
