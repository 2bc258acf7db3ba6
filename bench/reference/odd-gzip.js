'use strict';
// Writes gzip files that are valid in unusual ways, or nearly valid.
const zlib = require('zlib');

const CRC_TABLE = Array.from({ length: 256 }, (_, n) => {
  for (let i = 0; i < 8; i++) n = n & 1 ? 0xEDB88320 ^ (n >>> 1) : n >>> 1;
  return n;
});
const crc32 = data => ~data.reduce((crc, byte) => CRC_TABLE[(crc ^ byte) & 255] ^ (crc >>> 8), -1) >>> 0;
const littleEndian = (n, size) => Buffer.from(Array.from({ length: size }, (_, i) => n >>> (8 * i)));

class Bits {
  bits = [];
  number (n, size) { for (let i = 0; i < size; i++) this.bits.push(n >> i & 1); }
  code ([n, size] = [0, 0]) { for (let i = size - 1; i >= 0; i--) this.bits.push(n >> i & 1); }
  align () { while (this.bits.length % 8) this.bits.push(0); }
  bytes () {
    const out = Buffer.alloc(Math.ceil(this.bits.length / 8));
    this.bits.forEach((bit, i) => { out[i >> 3] |= bit << (i & 7); });
    return out;
  }
}

// The canonical Huffman codes of RFC 1951, section 3.2.2.
function codesOf (lengths) {
  const codes = [];
  for (let size = 1, next = 0; size <= 15; size++, next <<= 1) {
    lengths.forEach((length, symbol) => { if (length === size) codes[symbol] = [next++, size]; });
  }
  return codes;
}

// The lengths of a random code over the symbols used. Now and then it is incomplete or over-subscribed.
function lengthsFor (r, used, count, longest) {
  const symbols = [...new Set(used)];
  const depths = symbols.length > 1 ? [1, 1] : [1];
  while (depths.length < symbols.length) {
    const i = r.chance(2) ? depths.length - 1 : r.int(depths.length);
    const open = depths[i] < longest ? i : depths.findIndex(depth => depth < longest);
    depths.push(++depths[open]);
  }
  const lengths = Array(count).fill(0);
  symbols.forEach((symbol, i) => { lengths[symbol] = depths[i]; });
  if (r.chance(25)) lengths[r.int(count)] = r.int(longest + 1);
  return lengths;
}

function writeCodes (r, out, tokens) {
  const literalCount = r.chance(20) ? r.pick([287, 288]) : r.pick([258, 270, 286]);
  const distanceCount = r.chance(20) ? r.pick([31, 32]) : r.pick([4, 30]);
  const literals = lengthsFor(r, [...tokens.map(t => t.symbol), ...r.chance(30) ? [] : [256]], literalCount, 15);
  const distances = lengthsFor(r, tokens.flatMap(t => t.distance ?? []), distanceCount, 15);
  const all = [...literals, ...distances];
  const runs = r.chance(40) ? [[16, 0, 2]] : [];
  for (let i = 0; i < all.length;) {
    let same = 1;
    while (all[i + same] === all[i] && same < 138) same++;
    if (i + same === all.length && r.chance(20)) same = Math.min(same + 1, 138);
    if (all[i] === 0 && same >= 11) runs.push([18, same - 11, 7]);
    else if (same >= 3 && all[i - 1] === all[i]) runs.push([16, (same = Math.min(same, 6)) - 3, 2]);
    else if (all[i] === 0 && same >= 3) runs.push([17, same - 3, 3]);
    else runs.push([all[i], 0, (same = 1) - 1]);
    i += same;
  }
  const runLengths = lengthsFor(r, runs.map(run => run[0]), 19, 7);
  const runCodes = codesOf(runLengths);
  out.number(literalCount - 257, 5);
  out.number(distanceCount - 1, 5);
  out.number(19 - 4, 4);
  for (const symbol of [16, 17, 18, 0, 8, 7, 9, 6, 10, 5, 11, 4, 12, 3, 13, 2, 14, 1, 15]) out.number(runLengths[symbol], 3);
  for (const [symbol, extra, size] of runs) { out.code(runCodes[symbol]); out.number(extra, size); }
  return [literals, distances];
}

const FIXED = [Array.from({ length: 288 }, (_, s) => s < 144 ? 8 : s < 256 ? 9 : s < 280 ? 7 : 8), Array(32).fill(5)];

// Deflates the text from start on. A match may reach back before start, and so into the member before.
function deflate (r, text, start) {
  const out = new Bits();
  for (let at = start, last = false; !last;) {
    last = r.chance(2);
    const end = last ? text.length : at + r.int(text.length - at + 1);
    const type = r.chance(60) ? 3 : r.pick([0, 1, 2, 2, 2]);
    out.number(last && !r.chance(60) ? 1 : 0, 1);
    out.number(type, 2);
    if (type === 0) {
      out.align();
      out.number(end - at, 16);
      out.number(r.chance(20) ? 0 : ~(end - at), 16);
      while (at < end) out.number(text[at++], 8);
      continue;
    }
    const tokens = [];
    while (at < end) {
      const back = 1 + r.int(4);
      const repeats = at >= back && at + 3 <= end && [0, 1, 2].every(i => text[at + i] === text[at + i - back]);
      tokens.push(repeats ? { symbol: 257, distance: back - 1 } : { symbol: text[at] });
      at += repeats ? 3 : 1;
    }
    const [literals, distances] = (type === 2 ? writeCodes(r, out, tokens) : FIXED).map(codesOf);
    for (const { symbol, distance } of tokens) { out.code(literals[symbol]); out.code(distances[distance]); }
    out.code(literals[256]);
  }
  return out.bytes();
}

function header (r) {
  const flags = (r.chance(2) ? r.int(32) : 0) | (r.chance(25) ? 32 << r.int(3) : 0);
  const size = () => r.pick([0, 5, 511, 512, 513, 3000]);
  const parts = [Buffer.from([0x1F, 0x8B, r.chance(60) ? 7 : 8, flags]), r.bytes().subarray(0, 6)];
  if (flags & 4) { const n = size(); parts.push(littleEndian(n, 2), Buffer.alloc(n)); }
  for (const field of [8, 16]) if (flags & field) parts.push(Buffer.alloc(size(), 1 + r.int(255)), Buffer.alloc(1));
  if (flags & 2) parts.push(littleEndian(crc32(Buffer.concat(parts)) + r.chance(10), 2));
  return Buffer.concat(parts);
}

function oddGzip (r, json) {
  // Node unpacks 16,384 bytes at a time, so a text that fills its buffer exactly is a case of its own.
  const filled = r.chance(12);
  const text = Buffer.alloc(filled ? 16384 * Math.ceil(Buffer.byteLength(json) / 16384) : Buffer.byteLength(json) + r.int(12), ' ');
  text.write(json);
  const parts = [];
  for (let start = 0, last = false; !last;) {
    last = !r.chance(3);
    const end = last ? text.length : r.pick([text.length, Math.max(start, text.length - 4), start + r.int(text.length - start + 1)]);
    const own = text.subarray(start, end);
    const body = filled || r.chance(3) ? zlib.deflateRawSync(own, { level: r.int(10), strategy: r.int(5) }) : deflate(r, text.subarray(0, end), start);
    parts.push(header(r), body, littleEndian(crc32(own) + r.chance(50), 4), littleEndian(own.length + r.chance(50), 4));
    start = end;
  }
  if (r.chance(4)) parts.push(Buffer.from(r.pick(['00', '000000', '0041', '001f8b08', '41', '4142', '1f', '1f8b', '1f8b0800']), 'hex'));
  const file = Buffer.concat(parts);
  if (r.chance(15)) file[r.int(file.length)] ^= 1 << r.int(8);
  if (r.chance(50)) return r.pick([zlib.deflateSync(text), text, Buffer.alloc(0), Buffer.concat([Buffer.alloc(1), file])]);
  return r.chance(20) ? file.subarray(0, r.pick([r.int(file.length), file.length - 1 - r.int(9)])) : file;
}

module.exports = { oddGzip };
