// Makes DIDs with new keys, and tokens that are signed for them. Nothing here comes from the server.
import { generateKeyPairSync, sign } from 'node:crypto'
import { IonDid, IonPublicKeyPurpose } from '@decentralized-identity/ion-sdk'
import { bytesToMultibase } from 'did-jwt'

const encode = (value) => Buffer.from(JSON.stringify(value)).toString('base64url')

function newKey(alg) {
  const namedCurve = { ES256K: 'secp256k1', ES256: 'P-256' }[alg]
  const { privateKey, publicKey } = generateKeyPairSync(namedCurve ? 'ec' : 'ed25519', { namedCurve })
  return { alg, privateKey, jwk: publicKey.export({ format: 'jwk' }) }
}

function signer(did, fragment, key) {
  const kid = `${did}#${fragment}`
  const token = ({ privateKey }) => {
    const signed = `${encode({ alg: key.alg, typ: 'JWT', kid })}.${encode({ iss: did })}`
    const hash = key.alg === 'EdDSA' ? null : 'sha256'
    const signature = sign(hash, Buffer.from(signed), { key: privateKey, dsaEncoding: 'ieee-p1363' })
    return `${signed}.${signature.toString('base64url')}`
  }
  return { did, genuine: token(key), forged: token(newKey(key.alg)) }
}

const multibase = (codec, bytes) => bytesToMultibase(Buffer.concat([Buffer.from(codec), bytes]), 'base58btc')

async function ionLongForm() {
  const key = newKey('ES256K')
  const publicKeys = [{
    id: 'signing', type: 'EcdsaSecp256k1VerificationKey2019', publicKeyJwk: key.jwk,
    purposes: [IonPublicKeyPurpose.Authentication],
  }]
  const services = [{ id: 'site', type: 'LinkedDomains', serviceEndpoint: 'https://example.com' }]
  const did = await IonDid.createLongFormDid({
    recoveryKey: newKey('ES256K').jwk, updateKey: newKey('ES256K').jwk, document: { publicKeys, services },
  })
  return signer(did, 'signing', key)
}

function ebsiKey() {
  const key = newKey('ES256')
  const { crv, kty, x, y } = key.jwk
  const jwkJcsPub = [0xd1, 0xd6, 0x03]
  const id = multibase(jwkJcsPub, Buffer.from(JSON.stringify({ crv, kty, x, y })))
  return signer(`did:key:${id}`, id, key)
}

function peer2() {
  const key = newKey('EdDSA')
  const ed25519Pub = [0xed, 0x01]
  const service = encode({ t: 'dm', s: { uri: 'https://example.com/didcomm', a: ['didcomm/v2'] } })
  return signer(`did:peer:2.V${multibase(ed25519Pub, Buffer.from(key.jwk.x, 'base64url'))}.S${service}`, 'key-1', key)
}

export const signers = { 'did:ion long form': await ionLongForm(), 'EBSI did:key': ebsiKey(), 'did:peer:2': peer2() }
