// The files in a tar or a zip, so that the form can show its samples before it is uploaded.
// The server reads the archive again, and is the judge of whether it is whole.

import { Refusal } from "./api.js";

const BLOCK = 512;
const MOST_HEADER_BYTES = 1 << 20;

const text = (bytes) => new TextDecoder().decode(bytes).split("\0")[0];
const bytesOf = async (blob) => new Uint8Array(await blob.arrayBuffer());

// Each is {name, size, first(count)}, or {name, link: true}. `first` works until the next one is asked for.
export async function* membersOf(file) {
  const start = await bytesOf(file.slice(0, BLOCK));
  const isGzip = start[0] === 0x1f && start[1] === 0x8b;
  const isZip = text(start.subarray(0, 2)) === "PK";
  if (!isGzip && !isZip && !text(start.subarray(257)).startsWith("ustar")) {
    throw new Refusal(`${file.name}: a browser cannot look into it. Add it to your library, and choose it from there.`);
  }
  try {
    yield* isZip ? zipMembers(file) : tarMembers(isGzip ? inflating(file, "gzip") : slicing(file));
  } catch (error) {
    if (error instanceof Refusal) throw error;
    throw new Refusal(`${file.name}: the browser cannot read this archive, which may be damaged or truncated. To be sure, add it to your library and choose it from there.`);
  }
}

// Both give {peek(count), skip(count)}.
function slicing(blob) {
  let at = 0;
  return { peek: (count) => bytesOf(blob.slice(at, at + count)), skip: (count) => (at += count) };
}

function inflating(blob, format) {
  const reader = blob.stream().pipeThrough(new DecompressionStream(format)).getReader();
  let pieces = [];
  let held = 0;
  async function pull() {
    const { value } = await reader.read();
    if (value) pieces.push(value);
    held += value?.length ?? 0;
    return value;
  }
  return {
    async peek(count) {
      while (held < count && (await pull()));
      if (pieces[0]?.length < count && pieces.length > 1) pieces = [await bytesOf(new Blob(pieces))];
      return (pieces[0] ?? new Uint8Array()).subarray(0, count);
    },
    async skip(count) {
      while (count > 0 && (held || (await pull()))) {
        const taken = Math.min(count, pieces[0].length);
        pieces[0] = pieces[0].subarray(taken);
        if (!pieces[0].length) pieces.shift();
        [held, count] = [held - taken, count - taken];
      }
    },
  };
}

async function* tarMembers(source) {
  let extended = {}; // what a GNU or pax header says of the next member
  for (let header; (header = await source.peek(BLOCK)).some(Boolean) || header.length < BLOCK; ) {
    if (header.length < BLOCK || !text(header.subarray(257)).startsWith("ustar")) throw new Error("no header");
    const type = text(header.subarray(156, 157));
    const prefix = header[262] === 0 ? text(header.subarray(345, 500)) : "";
    const name = extended.path ?? `${prefix}/${text(header.subarray(0, 100))}`;
    const size = Number(extended.size ?? tarNumber(header.subarray(124, 136)));
    if (!(size >= 0)) throw new Error("no size");
    await source.skip(BLOCK);
    if (type && "LKxg".includes(type)) {
      const data = await source.peek(Math.min(size, MOST_HEADER_BYTES));
      if (type === "L") extended.path = text(data);
      if (type === "x") for (const [, key, value] of text(data).matchAll(/^\d+ (path|size)=(.*)$/gm)) extended[key] = value;
    } else {
      extended = {};
      if (["", "0", "7"].includes(type)) yield { name, size, first: (count) => source.peek(Math.min(count, size)) };
      else if (type !== "5") yield { name, link: true };
    }
    await source.skip(Math.ceil(size / BLOCK) * BLOCK);
  }
}

// In octal, or from 8 GiB on in binary.
function tarNumber(field) {
  return field[0] & 0x80 ? field.subarray(1).reduce((sum, byte) => sum * 256 + byte, 0) : parseInt(text(field).trim() || "0", 8);
}

async function* zipMembers(file) {
  const list = await zipList(file);
  for (let at = 0; at < list.byteLength; ) {
    if (list.getUint32(at, true) !== 0x02014b50) throw new Error("no entry");
    const [flags, method, nameBytes, extraBytes, commentBytes] = [8, 10, 28, 30, 32].map((offset) => list.getUint16(at + offset, true));
    const name = text(new Uint8Array(list.buffer, at + 46, nameBytes));
    const [size, packedSize, start] = wideFields(list, at, at + 46 + nameBytes, extraBytes);
    if (flags & 1 || (method && method !== 8)) throw new Refusal(`${file.name}: it has a password or a rare compression. Unpack it, and drop its folder.`);
    async function first(count) {
      const local = new DataView(await file.slice(start, start + 30).arrayBuffer());
      const dataStart = start + 30 + local.getUint16(26, true) + local.getUint16(28, true);
      const data = file.slice(dataStart, dataStart + packedSize);
      return (method ? inflating(data, "deflate-raw") : slicing(data)).peek(Math.min(count, size));
    }
    if (list.getUint16(at + 40, true) >> 12 === 0o12) yield { name, link: true };
    else if (!/[/\\]$/.test(name)) yield { name, size, first };
    at += 46 + nameBytes + extraBytes + commentBytes;
  }
}

async function zipList(file) {
  const view = async (start, stop) => new DataView(await file.slice(start, stop).arrayBuffer());
  const tail = await view(-(1 << 16) - 42);
  let end = tail.byteLength - 22;
  while (tail.getUint32(end, true) !== 0x06054b50) end--;
  let [size, start] = [tail.getUint32(end + 12, true), tail.getUint32(end + 16, true)];
  if (end >= 20 && tail.getUint32(end - 20, true) === 0x07064b50) {
    const at = Number(tail.getBigUint64(end - 12, true));
    const wide = await view(at, at + 56);
    [size, start] = [40, 48].map((offset) => Number(wide.getBigUint64(offset, true)));
  }
  return view(start, start + size);
}

// The size, the packed size and the start. Those from 4 GiB on stand in an extra field, in this order.
function wideFields(list, entry, extra, extraBytes) {
  const stop = extra + extraBytes;
  while (extra < stop && list.getUint16(extra, true) !== 1) extra += 4 + list.getUint16(extra + 2, true);
  let next = extra - 4;
  return [24, 20, 42].map((offset) => {
    const value = list.getUint32(entry + offset, true);
    return value === 0xffffffff ? Number(list.getBigUint64((next += 8), true)) : value;
  });
}
