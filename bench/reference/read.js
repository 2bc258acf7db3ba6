'use strict';
// Usage: node read.js ARCHIVE DID...
// Prints the reference's answers from an archive, and the files that IPFS would give another CID.
const fs = require('fs');
const ipfs = require('ipfs-only-hash');
const { ingest } = require('./reference');

(async () => {
  const [archive, ...dids] = process.argv.slice(2);
  const records = fs.readFileSync(archive, 'utf8').trim().split('\n').map(JSON.parse);
  const result = { answers: [], misnamed: [], largestFile: 0 };
  for (const file of records.filter(r => r.kind === 'sidetree.file')) {
    const data = Buffer.from(file.data, 'base64');
    result.largestFile = Math.max(result.largestFile, data.length);
    if (await ipfs.of(data) !== file.uri) result.misnamed.push(file.uri);
  }
  const node = await ingest(records);
  result.operations = node.operations;
  for (const did of dids) {
    const { status, text } = await node.resolve(did);
    result.answers.push({ did, status, body: JSON.parse(text) });
  }
  console.log(JSON.stringify(result));
})();
