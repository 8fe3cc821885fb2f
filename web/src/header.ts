/** The header's records: part 2 of the specification. */

import { crc32, viewOf } from "./bytes.js";
import { type Primaries, PRIMARIES_BY_CODE, primariesOf } from "./colour.js";
import { type Compact, readCompact } from "./compact.js";
import { HdrCodecError, unsupported } from "./error.js";
import { Fields, POSITIVE, several } from "./fields.js";
import { type Fingerprint } from "./fingerprint.js";
import { type Natural, readNatural } from "./natural.js";
import { type Highlights, type LogSpace } from "./output.js";
import { type Smoothing } from "./smoothing.js";

const RECORDS = {
  IMAGE: 1,
  LOG_SPACE: 2,
  COMPAND: 3,
  SIDECAR: 4,
  HIGHLIGHTS: 5,
  SMOOTHING: 6,
  CLIP: 7,
  NATURAL: 8,
  EXACT: 9,
  SEAL: 128,
  LOOK: 129,
};
type RecordName = keyof typeof RECORDS;
const FIRST_OPTIONAL = 128;
const OTHER_PRIMARIES = 255;

export interface Header {
  width: number;
  height: number;
  channels: 1 | 3;
  integer: boolean;
  origin: number;
  space: LogSpace;
  method: Compact | Natural;
  highlights?: Highlights;
  smoothing?: Smoothing[];
  fingerprint?: Fingerprint;
}

function recordsOf(bytes: Uint8Array): Map<RecordName, Fields> {
  const [view, end] = [viewOf(bytes), bytes.length - 4];
  if (end < 1) throw new HdrCodecError("the header is truncated");
  if (bytes[0] !== 1)
    throw new HdrCodecError(`the file is of format version ${bytes[0]}, and this reader knows version 1`);
  if (crc32([bytes.subarray(0, end)]) !== view.getUint32(end))
    throw new HdrCodecError("the header is damaged: its checksum is wrong");
  const records = new Map<RecordName, Fields>();
  for (let at = 1; at < end;) {
    const [type, next] = [bytes[at], at + 5 + view.getUint32(at + 1)];
    if (next > end) throw new HdrCodecError("a record runs past the end of the header");
    const name = (Object.keys(RECORDS) as RecordName[]).find((known) => RECORDS[known] === type);
    if (!name && type < FIRST_OPTIONAL)
      throw new HdrCodecError(`the file needs a newer reader, which knows record type ${type}`);
    if (name && records.has(name)) throw new HdrCodecError(`the header repeats its ${name} record`);
    if (name) records.set(name, new Fields(`the header's ${name} record`, bytes.subarray(at + 5, next)));
    at = next;
  }
  return records;
}

/** What tells whether the base has changed, for a header of any method. Undefined if the header lacks it. */
export function sealOf(bytes: Uint8Array): { width: number; height: number; fingerprint: Fingerprint } | undefined {
  const records = recordsOf(bytes);
  const [image, seal] = [records.get("IMAGE"), records.get("SEAL")];
  return (
    image && seal && { width: image.u32("width"), height: image.u32("height"), fingerprint: readFingerprint(seal) }
  );
}

export function parseHeader(bytes: Uint8Array): Header {
  const records = recordsOf(bytes);
  const optional = <T>(name: RecordName, read: (fields: Fields) => T): T | undefined => {
    const fields = records.get(name);
    return fields && read(fields);
  };
  const required = (name: RecordName): Fields => {
    const fields = records.get(name);
    if (!fields) throw new HdrCodecError(`the header has no ${name} record`);
    return fields;
  };
  const methods = (["COMPAND", "SIDECAR", "NATURAL", "EXACT"] as const).filter((name) => records.has(name));
  if (methods.length !== 1) throw new HdrCodecError(`the header has ${methods.length} methods instead of one`);
  if (records.has("SIDECAR")) throw unsupported("a sidecar file");
  if (records.has("EXACT")) throw unsupported("an exact (lossless or bounded) file");

  const image: Fields = required("IMAGE");
  const [width, height, channels] = [image.u32("width", 1), image.u32("height", 1), image.u8("number of channels")];
  image.require(channels === 1 || channels === 3, "number of channels");
  optional("CLIP", (fields) => fields.bytes(5));
  optional("LOOK", (fields) => fields.f32("exposure", -128, 128));
  return {
    width,
    height,
    channels,
    integer: image.flag(),
    origin: image.f32("origin", -(2 ** 31), 2 ** 31),
    space: readLogSpace(required("LOG_SPACE"), channels),
    method: optional("NATURAL", readNatural) ?? readCompact(required("COMPAND"), channels),
    highlights: optional("HIGHLIGHTS", (fields) => readHighlights(fields, width, height, channels)),
    smoothing: optional("SMOOTHING", (fields) =>
      Array.from({ length: channels }, () => ({
        noise: fields.f16("noise", POSITIVE),
        amount: fields.f16("amount", 0, 2),
      })),
    ),
    fingerprint: optional("SEAL", readFingerprint),
  };
}

function readFingerprint(fields: Fields): Fingerprint {
  const codedLength = fields.u32("coded_length");
  const codedCrc = fields.u32("coded_crc");
  return { codedLength, codedCrc, samplesCrc: fields.u32("samples_crc"), thumbnail: fields.bytes() };
}

export function readPrimaries(fields: Fields): Primaries {
  const code = fields.u8("primaries");
  const primaries =
    code === OTHER_PRIMARIES
      ? primariesOf([...several(8, () => fields.f32("chromaticity"))])
      : PRIMARIES_BY_CODE.at(code);
  fields.require(primaries !== undefined, "set of primaries");
  return primaries;
}

function readLogSpace(fields: Fields, channels: number): LogSpace {
  const primaries = readPrimaries(fields);
  const [toe, greyShare] = [fields.f32("toe", 2 ** -124, 2 ** 120), fields.f32("grey_share", 0, 0.75)];
  const low = several(channels, () => fields.f32("low"));
  return { primaries, toe, greyShare, low, high: several(channels, (channel) => fields.f32("high", low[channel])) };
}

function readHighlights(fields: Fields, width: number, height: number, channels: number): Highlights {
  const [shiftCount, peakCount] = [fields.u8("shift_count"), fields.u8("peak_count", 0, 64)];
  const [start, stop] = shiftCount ? [fields.f32("start"), fields.f32("stop")] : [0, 1];
  const shifts = several(shiftCount, () => fields.f16("shift"));
  fields.require(shiftCount !== 1 && stop - start >= 0.001 && !shifts.at(0), "table of shifts");
  const peaks = Array.from({ length: peakCount }, () => ({
    index: fields.u32("peak row", 0, height - 1) * width + fields.u32("peak column", 0, width - 1),
    pixel: several(channels, () => fields.f32("peak")),
  }));
  return { start, stop, shifts, peaks };
}
