/** Finds the parts of a JPEG without decoding it: part 1 of the specification. */

import { joined, startsWith, u16At, viewOf } from "../bytes.js";
import { HdrCodecError, unsupported } from "../error.js";

export const SOS = 0xda;
export const EOI = 0xd9;
const [APP0, APP1, APP2, APP9, APP14, COMMENT] = [0xe0, 0xe1, 0xe2, 0xe9, 0xee, 0xfe];
const ORIENTATION_TAG = 274;
const OTHER_FORMATS: [string, RegExp][] = [
  ["a TIFF", /^(II[*+]\0|MM\0[*+])/],
  ["a PNG", /^\x89PNG/],
  ["a WebP", /^RIFF.{4}WEBP/s],
  ["an AVIF", /^.{4}ftyp.*avif/s],
  ["a HEIC", /^.{4}ftyp.*hei[cx]/s],
];

export interface Segment {
  marker: number;
  /** With its marker and length. */
  whole: Uint8Array;
  payload: Uint8Array;
  /** After a start of scan, the entropy-coded data between restart markers. */
  intervals: Uint8Array[];
}

export interface Jpeg {
  segments: Segment[];
  beforeScan: Segment[];
  /** What the fingerprint's CRC covers: the picture without its APPn segments and comments before the first scan. */
  codedBytes: Uint8Array[];
}

export function parseJpeg(bytes: Uint8Array): Jpeg {
  if (!startsWith(bytes, "\xff\xd8\xff")) throw notJpeg(bytes);
  const segments: Segment[] = [];
  let firstScan = 0;
  let at = 2;
  for (;;) {
    at = nextMarker(bytes, at);
    const marker = bytes[at + 1];
    if (marker === EOI) break;
    if (isRestart(marker) || marker === 0x01 || marker === 0xd8) {
      at += 2;
      continue;
    }
    const end = at + 2 + u16At(bytes, at + 2);
    if (end < at + 4) throw new HdrCodecError("the JPEG is damaged: a segment has no length");
    const segment: Segment = {
      marker,
      whole: bytes.subarray(at, end),
      payload: bytes.subarray(at + 4, end),
      intervals: [],
    };
    segments.push(segment);
    if (marker === SOS) firstScan ||= at;
    at = marker === SOS ? readScan(bytes, end, segment.intervals) : end;
  }
  if (!firstScan) throw new HdrCodecError("the JPEG has no picture");
  const beforeScan = segments.slice(
    0,
    segments.findIndex(({ marker }) => marker === SOS),
  );
  const tables = beforeScan.filter(({ marker }) => marker >> 4 !== APP0 >> 4 && marker !== COMMENT);
  return { segments, beforeScan, codedBytes: [...tables.map(({ whole }) => whole), bytes.subarray(firstScan, at + 2)] };
}

function notJpeg(bytes: Uint8Array): HdrCodecError {
  const start = String.fromCharCode(...bytes.subarray(0, 64));
  const found = OTHER_FORMATS.find(([, magic]) => magic.test(start));
  return found ? unsupported(found[0]) : new HdrCodecError("this is not a JPEG");
}

function isRestart(marker: number): boolean {
  return marker >= 0xd0 && marker <= 0xd7;
}

/** Passes over stuffed zeros and fill bytes. */
function nextMarker(bytes: Uint8Array, from: number): number {
  for (let at = bytes.indexOf(0xff, from); at >= 0 && at + 1 < bytes.length; at = bytes.indexOf(0xff, at + 1)) {
    if (bytes[at + 1] !== 0 && bytes[at + 1] !== 0xff) return at;
  }
  throw new HdrCodecError("the JPEG is truncated");
}

/** Returns where the scan ends. */
function readScan(bytes: Uint8Array, from: number, intervals: Uint8Array[]): number {
  for (let start = from; ;) {
    const end = nextMarker(bytes, start);
    intervals.push(bytes.subarray(start, end));
    if (!isRestart(bytes[end + 1])) return end;
    start = end + 2;
  }
}

/** What follows `name` in each such segment. */
function named(jpeg: Jpeg, marker: number, name: string): Uint8Array[] {
  return jpeg.beforeScan
    .filter((segment) => segment.marker === marker && startsWith(segment.payload, name))
    .map(({ payload }) => payload.subarray(name.length));
}

export function profileOf(jpeg: Jpeg): Uint8Array {
  const chunks = named(jpeg, APP2, "ICC_PROFILE\0").sort((a, b) => a[0] - b[0]);
  return joined(chunks.map((chunk) => chunk.subarray(2)));
}

export function headerBytes(jpeg: Jpeg): Uint8Array | undefined {
  const chunks = named(jpeg, APP9, "hdrcodec\0");
  if (!chunks.length) return undefined;
  if (chunks.some((chunk, index) => u16At(chunk, 0) !== index + 1 || u16At(chunk, 2) !== chunks.length)) {
    throw new HdrCodecError("the header's chunks are missing, repeated or out of order");
  }
  return joined(chunks.map((chunk) => chunk.subarray(4)));
}

export function hasGainMap(jpeg: Jpeg): boolean {
  const packets = named(jpeg, APP1, "http://ns.adobe.com/xap/1.0/\0").map((xmp) => new TextDecoder().decode(xmp));
  return named(jpeg, APP2, "urn:iso:std:iso:ts:21496:-1").length > 0 || packets.some((xmp) => /gain-?map/i.test(xmp));
}

export function isYcbcr(jpeg: Jpeg, componentIds: number[]): boolean {
  if (named(jpeg, APP0, "JFIF\0").length) return true;
  const adobe = named(jpeg, APP14, "Adobe").at(0);
  return adobe ? adobe[6] !== 0 : String.fromCharCode(...componentIds) !== "RGB";
}

export function orientationOf(jpeg: Jpeg): number {
  const exif = named(jpeg, APP1, "Exif\0\0").at(0);
  if (!exif) return 1;
  const [view, little] = [viewOf(exif), startsWith(exif, "II")];
  try {
    const directory = view.getUint32(4, little);
    for (let entry = 0; entry < view.getUint16(directory, little); entry++) {
      const at = directory + 2 + 12 * entry;
      if (view.getUint16(at, little) !== ORIENTATION_TAG) continue;
      const byType = new Map([
        [1, view.getUint8(at + 8)],
        [3, view.getUint16(at + 8, little)],
        [4, view.getUint32(at + 8, little)],
      ]);
      const value = byType.get(view.getUint16(at + 2, little)) ?? 1;
      return value >= 1 && value <= 8 ? value : 1;
    }
  } catch (error) {
    // EXIF that points outside itself has no readable orientation.
    if (!(error instanceof RangeError)) throw error;
  }
  return 1;
}
