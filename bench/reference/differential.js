'use strict';
// Usage: node differential.js FIRST_SEED SEEDS
// Generates odd but plausible did:ion evidence, and prints it with the reference's answers as one JSON object.
const zlib = require('zlib');
const { hashOf, reveal, random, keyFrom, Did, buildBatch, anchorRecord } = require('./lib');
const { ingest } = require('./reference');
const { oddGzip } = require('./odd-gzip');
const { oddHash, oddURI, oddPatches, oddJSON, damage } = require('./odd-values');

const FILES = ['core', 'coreProof', 'provIndex', 'provProof', 'chunk'];
const KEYS = Array.from({ length: 64 }, (_, i) => keyFrom(random(i).bytes()));
const service = serviceEndpoint => [{ action: 'add-services', services: [{ id: 's', type: 'T', serviceEndpoint }] }];

function choices (seed) {
  const r = random(seed);
  r.chance = n => r.int(n) === 0;
  r.pick = list => list[r.int(list.length || 1)];
  r.some = (below, make) => Array.from({ length: r.int(below) }, make);
  r.key = () => r.pick(KEYS);
  return r;
}

// Gives a DID a suffix of its own, and now and then a hash in another spelling.
function newDid (r, patches, odd) {
  const did = new Did('ion', r.key, patches);
  did.suffixData.type = r.text(4);
  const place = odd && r.pick(['updateCommitment', 'deltaHash', 'recoveryCommitment']);
  if (place === 'updateCommitment') {
    did.delta[place] = oddHash(r, did.delta[place]);
    did.suffixData.deltaHash = hashOf(did.delta);
  } else if (place) did.suffixData[place] = oddHash(r, did.suffixData[place]);
  did.suffix = hashOf(did.suffixData);
  did.short = `did:ion:${did.suffix}`;
  return did;
}

function oddOperation (r, did) {
  const o = r.chance(2) ? {} : r.pick([
    { keep: true }, { keep: true }, { keep: true, signer: r.key() }, { keep: true, key: r.key() }, { form: 'high-s' },
    { keep: true, form: r.pick(['der', 'flipped']) }, { next: did.updateKey }, { nextRecovery: did.recoveryKey },
    { keep: true, ship: delta => delta && { ...delta, patches: [] } },
    r.pick([
      { header: damage(r, { alg: 'ES256K' }, true) }, { extra: { anchorFrom: 1 } }, { extra: { didSuffix: reveal(r.key()) } },
      { extra: { deltaHash: oddHash(r, reveal(r.key())) } }, { extra: { recoveryCommitment: oddHash(r, reveal(r.key())) } }
    ])
  ]);
  if (r.chance(10)) return did.create();
  return r.chance(12) ? did.deactivate(o) : r.chance(4) ? did.recover(oddPatches(r), o) : did.update(oddPatches(r), o);
}

function oddFiles (r) {
  const file = r.pick(FILES);
  const edited = { edit: { [file]: model => damage(r, model, file !== 'chunk') } };
  const respelt = { bytes: { [file]: text => zlib.gzipSync(oddJSON(r, JSON.parse(text))) } };
  const odd = r.pick([
    edited, edited, edited, respelt, { bytes: { [file]: text => oddGzip(r, text) } }, { withhold: file },
    { count: r.pick([0, 1, 2, 100, 101, '01']) }, { alwaysProvisional: true }
  ]);
  return { ionStyle: r.chance(2), ...r.chance(2) ? odd : {} };
}

// Each kind returns batches in anchor order, and the DIDs to ask for. Beside it stands how many a seed has.
const KINDS = {
  history: [1, async r => {
    const dids = Array.from({ length: 3 }, () => newDid(r, oddPatches(r), r.chance(10)));
    const rounds = [...dids.map(did => [did.create()])];
    for (let n = 2 + r.int(5); n > 0; n--) {
      const ops = [...dids.filter(() => !r.chance(3)), ...r.chance(15) ? [dids[0]] : []].map(did => oddOperation(r, did));
      if (ops.length) rounds.splice(r.chance(6) ? r.int(rounds.length) : rounds.length, 0, ops);
    }
    const batches = [];
    for (const ops of rounds) batches.push(await buildBatch(structuredClone(ops), ops.length > 1 || r.chance(3) ? oddFiles(r) : {}));
    return { batches, asked: dids.flatMap(did => [did.short, did.long]) };
  }],
  // The create shows what became of a batch that has every kind of file, one of them damaged.
  file: [2, async r => {
    const dids = Array.from({ length: 4 }, () => newDid(r, []));
    const ops = [dids[0].create(), dids[1].update(service('a:update')), dids[2].recover(service('a:recover')), dids[3].deactivate()];
    const file = r.pick(FILES);
    const first = await buildBatch(dids.slice(1).map(did => did.create()));
    const second = await buildBatch(structuredClone(ops), { edit: { [file]: model => damage(r, model, file !== 'chunk') } });
    return { batches: [first, second], asked: dids.map(did => did.short) };
  }],
  gzip: [6, async r => {
    const did = newDid(r, service('a:aaaaaaaabababab'));
    const bytes = { [r.pick(['core', 'provIndex', 'chunk'])]: text => oddGzip(r, text) };
    return { batches: [await buildBatch([did.create()], { bytes })], asked: [did.short] };
  }],
  hash: [2, async r => {
    const did = newDid(r, service('a:b'), true);
    return { batches: [await buildBatch([did.create()])], asked: [did.short, did.long] };
  }],
  uri: [30, r => ({ asked: [newDid(r, service(oddURI(r))).long] })],
  patch: [10, r => ({ asked: [newDid(r, r.chance(2) ? damage(r, oddPatches(r)) : oddPatches(r)).long] })]
};

// An operation whose reveal value is not the hash of its key makes the reference refuse the DID for good, though
// anyone can anchor one. We skip the operation, so such a DID is left out.
const isPoisoned = text => text.includes('canonicalized_object_hash_mismatch');

async function main (first, seeds) {
  const records = [];
  const cases = [];
  let height = 700000;
  let excluded = 0;
  for (let seed = first; seed < first + seeds; seed++) {
    for (const [kind, [count, generate]] of Object.entries(KINDS)) {
      for (let i = 0; i < count; i++) {
        const name = `${seed}/${kind}/${i}`;
        const { batches = [], asked } = await generate(choices(name));
        const own = batches.flatMap(batch => [...batch.files, anchorRecord('ion', ++height, 0, batch.anchorString)]);
        records.push(...own);
        cases.push(...asked.map(did => ({ kind, name, did })));
      }
    }
  }
  const reference = await ingest(records);
  const answers = [];
  for (const c of cases) {
    const { status, text } = await reference.resolve(c.did);
    if (isPoisoned(text)) excluded++;
    else answers.push({ ...c, status, body: JSON.parse(text) });
  }
  console.log(JSON.stringify({ archive: records.map(record => JSON.stringify(record) + '\n').join(''), answers, excluded }));
}

main(Number(process.argv[2]), Number(process.argv[3]));
