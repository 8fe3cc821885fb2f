import { conversion, type Primaries, transformChannels } from "./colour.js";
import { expandCompact } from "./compact.js";
import { expandEdited, parseTag, tagIn } from "./edited.js";
import { HdrCodecError, unsupported } from "./error.js";
import { looksTheSame, stateOf } from "./fingerprint.js";
import { type Header, parseHeader, sealOf } from "./header.js";
import { type Frame, frameOf } from "./jpeg/coefficients.js";
import { Samples, ycbcrTo8BitRgb } from "./jpeg/samples.js";
import { hasGainMap, headerBytes, isYcbcr, type Jpeg, orientationOf, parseJpeg, profileOf } from "./jpeg/segments.js";
import { expandNatural } from "./natural.js";
import { logToOutput, rec709ToOutput, restoreValues, upright, uprightPlanes } from "./output.js";
import { type Plane } from "./planes.js";
import { smoothed } from "./smoothing.js";

export { HdrCodecError, type Primaries };

const EDITED = "another program has changed the picture, so the HDR image is approximate";
const RECOMPRESSED = "another program has recompressed the JPEG, so the HDR image is approximate";

export interface HdrImage {
  width: number;
  height: number;
  channels: 1 | 3;
  primaries: Primaries;
  /** Upright, from the top row, with each pixel's channels together. Linear light, where 1 is SDR white. */
  pixels: Float32Array<ArrayBuffer>;
  /** The samples are integers on their source's own scale, such as a scanner's. */
  integer: boolean;
  /** Another program has changed the picture, so the pixels are only an estimate. `warnings` says so too. */
  approximate: boolean;
  /** Reasons to trust the pixels less. */
  warnings: string[];
}

export interface DecodeOptions {
  /** A larger picture is refused before it takes any memory. The default is 64 million. */
  maxPixels?: number;
  /** Refuse a file whose image would be approximate. */
  strict?: boolean;
}

/** Gets the HDR image out of a compand JPEG, or an edited copy of one. Any other file is rejected with an `HdrCodecError`. */
export async function decode(
  bytes: ArrayBuffer | ArrayBufferView,
  { maxPixels = 64e6, strict = false }: DecodeOptions = {},
): Promise<HdrImage> {
  const jpeg = parseJpeg(bytesOf(bytes));
  const [header, tag] = [headerBytes(jpeg), tagIn(profileOf(jpeg))];
  const frame = frameOf(jpeg);
  const samples = new Samples(jpeg, frame, maxPixels);
  if (tag && [1, 3].includes(frame.components.length) && !(header && (await headerDecides(header, samples)))) {
    return decodeByTag(tag, samples, strict);
  }
  if (header) return decodeByHeader(parseHeader(header), samples, strict);
  throw hasGainMap(jpeg) ? unsupported("a gain-map JPEG") : new HdrCodecError("this JPEG has no hdrcodec header");
}

/** Rows 2 to 4 of part 13. */
async function headerDecides(header: Uint8Array, samples: Samples): Promise<boolean> {
  const [seal, { jpeg, frame }] = [sealOf(header), samples];
  if (!seal) return true;
  if (seal.width !== frame.width || seal.height !== frame.height) return false;
  return (await stateOf(seal.fingerprint, jpeg.codedBytes, () => samples.rounded())) !== "changed";
}

function accepted(warning: string, strict: boolean): string {
  if (strict) throw new HdrCodecError(`${warning}; strict decoding refuses that`);
  return warning;
}

async function decodeByTag(bytes: Uint8Array, samples: Samples, strict: boolean): Promise<HdrImage> {
  const [tag, warnings] = [parseTag(bytes), [accepted(EDITED, strict)]];
  // The pyramid starts from the top left of the upright picture.
  const planes = uprightPlanes(await samples.rounded(), orientationOf(samples.jpeg));
  if (hasYcbcr(samples.jpeg, samples.frame)) ycbcrTo8BitRgb(planes);
  expandEdited(planes, tag);
  const channels = planes.length === 1 ? 1 : 3;
  return { ...upright(planes, 1), channels, primaries: tag.primaries, integer: false, approximate: true, warnings };
}

async function decodeByHeader(header: Header, samples: Samples, strict: boolean): Promise<HdrImage> {
  const { method, space, highlights, smoothing, channels, integer } = header;
  checkSizeAndChannels(samples.jpeg, samples.frame, header);
  const approximate = await isRecompressed(header, samples);
  const warnings = approximate ? [accepted(RECOMPRESSED, strict)] : [];
  let planes = await samples.unrounded();
  if (method.look === "compact") planes.forEach(roundTo8Bits);
  if (smoothing) planes = planes.map((plane, channel) => smoothed(plane, smoothing[channel]));
  if (method.look === "compact") {
    planes = expandCompact(planes, method);
    logToOutput(planes, space, highlights);
  } else {
    expandNatural(planes, method);
    rec709ToOutput(planes, space, highlights);
  }
  restoreValues(planes, header.origin, integer, highlights);
  const image = upright(planes, orientationOf(samples.jpeg));
  return { ...image, channels, primaries: space.primaries, integer, approximate, warnings };
}

/** Converts to the primaries of sRGB. A colour outside them gets a negative channel. */
export function toRec709(image: HdrImage): HdrImage {
  if (image.channels === 1 || image.primaries === "rec709") return { ...image, primaries: "rec709" };
  const pixels = image.pixels.slice();
  transformChannels(pixels, pixels.subarray(1), pixels.subarray(2), 3, conversion(image.primaries, "rec709"));
  return { ...image, primaries: "rec709", pixels };
}

function bytesOf(source: unknown): Uint8Array {
  if (ArrayBuffer.isView(source)) return new Uint8Array(source.buffer, source.byteOffset, source.byteLength);
  // `instanceof` would not recognise a buffer from another frame.
  if (Object.prototype.toString.call(source).endsWith("ArrayBuffer]")) return new Uint8Array(source as ArrayBuffer);
  throw new TypeError("decode takes the file's bytes, as an ArrayBuffer or a Uint8Array");
}

function hasYcbcr(jpeg: Jpeg, { components }: Frame): boolean {
  const ids = components.map(({ id }) => id);
  return ids.length === 3 && isYcbcr(jpeg, ids);
}

function checkSizeAndChannels(jpeg: Jpeg, frame: Frame, header: Header): void {
  const { width, height, components } = frame;
  if (width !== header.width || height !== header.height) {
    throw new HdrCodecError(
      `the picture is ${width}x${height}, but its header is for ${header.width}x${header.height}`,
    );
  }
  if (
    components.length !== header.channels ||
    (header.channels === 3 && hasYcbcr(jpeg, frame) !== header.method.ycbcr)
  ) {
    throw new HdrCodecError("the picture's channels are not those that its header is for");
  }
}

/** Throws if the base is damaged or edited. */
async function isRecompressed({ fingerprint }: Header, samples: Samples): Promise<boolean> {
  if (!fingerprint) return false;
  const state = await stateOf(fingerprint, samples.jpeg.codedBytes, () => samples.rounded());
  if (state === "damaged") throw new HdrCodecError("the JPEG is damaged: its checksum is wrong");
  if (state === "changed" && !looksTheSame(fingerprint, await samples.rounded())) {
    throw new HdrCodecError("another program has edited the picture, so its header no longer fits");
  }
  return state === "changed";
}

function roundTo8Bits({ values }: Plane): void {
  for (let i = 0; i < values.length; i++) values[i] = Math.min(Math.floor(values[i] + 0.5), 255);
}
