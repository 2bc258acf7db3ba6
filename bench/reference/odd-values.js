'use strict';
// Writes hashes, URIs, patches and JSON text that are valid in unusual ways, or nearly valid.
const { b64 } = require('./lib');

// Spells a multihash another way.
function oddHash (r, hash) {
  const varint = n => {
    const size = r.pick([1, 1, 2, 3, 5, 10, 11, 60, 147, 148]);
    const groups = Buffer.alloc(size, 0x80);
    groups[0] |= n;
    groups[size - 1] = size > 1 ? +r.chance(10) : n;
    return groups;
  };
  if (r.chance(5)) return r.pick([hash + 'A', hash + '==', hash + 'AAA', hash.slice(0, -1) + 'B', hash.slice(0, -1), '', 'EgA']);
  const digest = Buffer.from(hash, 'base64url').subarray(2, r.chance(6) ? 2 + r.int(32) : 34);
  return b64(Buffer.concat([varint(r.chance(10) ? r.pick([0, 0x13, 0x16]) : 0x12), varint(digest.length + r.chance(12)), digest]));
}

const URIS = [
  'https://example.com/a?b#c', 'http://u@[::1]:80/', 'HTTP://h', 'wss://h/', 'urn:a:b', 'urn://[a:b]/c:d', 'did:ion:a',
  'urn:uuid:01234567-89ab-cdef-0123-456789abcdef', 'urn:uuid:1', 'mailto:a@b,c@d', 'mailto:?to=a@b&subject=c', 'mailto:a@b?to=c',
  'mailto://[a:b]', 'http://', 'mailto:', 'urn:'
];
const URI_PARTS = [
  ...':/?#@[],&=%. \n\\"0aé\u0130\u212A\u2028😀', '//', '[a:b]', '[::]', 'to', 'to=', ':80', '%80', '%C1', '%c2', '%E0', '%e0%80', '%F0', '%25'
];

function oddURI (r) {
  const chars = [...r.pick(URIS)];
  const escape = n => '%' + n.toString(16).padStart(2, '0');
  for (let edits = r.int(4); edits > 0; edits--) {
    const at = r.int(chars.length + 1);
    const c = (chars[at] || ',').charCodeAt(0) & 127;
    const escaped = r.pick([
      escape(c), escape(r.pick([0x80, 0xC1, 0xC2, 0xE0])) + escape(c), escape(0xC0 | c >> 6) + escape(0x80 | c & 63),
      r.pick(['%E0', '%f0']) + escape(r.int(4) << 6 | c >> 6) + escape(r.int(4) << 6 | c & 63)
    ]);
    chars.splice(at, ...r.pick([[1], [1, escaped], [1, escaped], [0, r.pick(URI_PARTS)], [1, r.pick(URI_PARTS)]]));
  }
  return chars.join('');
}

// Left out, as faults of the reference that docs/sidetree.md names or that we do not copy: null inside a
// document, which each update turns into {}; numbers with a signed exponent; members named __proto__ or toJSON.
const VALUES = [0, -1.5, 1e20, true, false, '', 'a', ' a', 'a\\"\n', 'é😀', '\ud800', [], ['a'], [[]], [{}], {}, { a: 1 }, { 10: 1, 9: {}, é: [] }];
const oddValue = r => structuredClone(r.pick(VALUES));

// Changes one place in a JSON value. Null is safe to write wherever it cannot reach a document.
function damage (r, root, withNull) {
  const holders = [];
  (function walk (v) { if (v && typeof v === 'object') { holders.push(v); Object.values(v).forEach(walk); } })(root);
  const holder = r.pick(holders);
  const name = r.pick(Object.keys(holder));
  const value = withNull && r.chance(6) ? null : oddValue(r);
  if (name === undefined || r.chance(4)) {
    if (Array.isArray(holder)) holder.push(holder.length && r.chance(2) ? structuredClone(holder[0]) : value);
    else holder[r.pick(['extra', 'type', 'writerLockId', 'operations', 'recover', 'deactivate', 'update', 'kid', 'purposes'])] = value;
  } else if (typeof holder[name] === 'string' && /^Ei.{44}$/.test(holder[name]) && !r.chance(4)) holder[name] = oddHash(r, holder[name]);
  else if (!r.chance(3)) holder[name] = value;
  else if (Array.isArray(holder)) holder.splice(name, 1);
  else delete holder[name];
  return root;
}

const PURPOSES = ['authentication', 'assertionMethod', 'keyAgreement', 'capabilityInvocation', 'capabilityDelegation'];

function oddPatches (r) {
  const id = () => r.chance(60) ? r.pick(['x'.repeat(50), 'x'.repeat(51), '#a', 'a b']) : r.pick(['a', 'b', 'c', 'A', '-_', '1', 'constructor']);
  const ids = () => [...new Set(r.some(3, id))];
  const keys = () => ids().map(id => ({
    id, type: r.pick(['JsonWebKey2020', '']), publicKeyJwk: { x: r.text(4) }, ...r.chance(4) ? {} : { purposes: [...new Set(r.some(3, () => r.pick(PURPOSES)))] }
  }));
  const services = () => ids().map(id => ({
    id,
    type: r.chance(20) ? r.pick(['', '😀'.repeat(15), '😀'.repeat(15) + 'a']) : 'T',
    serviceEndpoint: r.chance(10) ? oddURI(r) : r.pick([`https://example.com/${r.text(3)}`, { a: oddValue(r) }])
  }));
  const patches = r.some(3, () => r.pick([
    () => ({ action: 'add-public-keys', publicKeys: keys() }),
    () => ({ action: 'add-services', services: services() }),
    () => ({ action: r.pick(['remove-public-keys', 'remove-services']), ids: r.some(3, id) }),
    () => ({ action: 'replace', document: { ...r.chance(3) ? {} : { publicKeys: keys() }, ...r.chance(3) ? {} : { services: services() } } })
  ])());
  return r.chance(12) ? damage(r, patches) : patches;
}

// Writes a value as other JSON text that means the same. A backslash is never written as \u005c, which the
// reference unescapes twice, and text that is not JSON, of which it takes some, is not written at all.
function oddJSON (r, value) {
  const space = () => r.chance(8) ? r.pick([' ', '\n', '\t', '\r\n']) : '';
  const text = s => r.chance(6) && /^[\w/]/.test(s)
    ? `"\\u${s.charCodeAt(0).toString(16).padStart(4, '0')}${JSON.stringify(s.slice(1)).slice(1)}`
    : JSON.stringify(s);
  const member = ([name, v]) => `${r.chance(30) ? `${text(name)}:1,` : ''}${space()}${text(name)}${space()}:${write(v)}`;
  const bare = v => Array.isArray(v) ? `[${v.map(write)}]`
    : v && typeof v === 'object' ? `{${Object.entries(v).reverse().map(member)}}`
      : typeof v === 'string' ? text(v) : JSON.stringify(v);
  const write = v => space() + bare(v) + space();
  return write(value);
}

module.exports = { oddHash, oddURI, oddPatches, oddJSON, damage };
