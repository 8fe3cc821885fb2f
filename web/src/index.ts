import { conversion, type Primaries, transformChannels } from "./colour.js";
import { expandCompact } from "./compact.js";
import { HdrCodecError } from "./error.js";
import { checkFingerprint } from "./fingerprint.js";
import { type Header, parseHeader } from "./header.js";
import { frameOf, samplesOf } from "./jpeg/samples.js";
import { headerBytes, isYcbcr, type Jpeg, orientationOf, parseJpeg } from "./jpeg/segments.js";
import { expandNatural } from "./natural.js";
import { logToOutput, rec709ToOutput, restoreValues, upright } from "./output.js";
import { type Plane } from "./planes.js";
import { smoothed } from "./smoothing.js";

export { HdrCodecError, type Primaries };

export interface HdrImage {
  width: number;
  height: number;
  channels: 1 | 3;
  primaries: Primaries;
  /** Upright, from the top row, with each pixel's channels together. Linear light, where 1 is SDR white. */
  pixels: Float32Array<ArrayBuffer>;
  /** The samples are integers on their source's own scale, such as a scanner's. */
  integer: boolean;
  /** Reasons to trust the pixels less. */
  warnings: string[];
}

export interface DecodeOptions {
  /** A larger picture is refused before it takes any memory. The default is 64 million. */
  maxPixels?: number;
}

/** Gets the HDR image out of a compand JPEG. Any other file is rejected with an `HdrCodecError`. */
export async function decode(
  bytes: ArrayBuffer | ArrayBufferView,
  { maxPixels = 64e6 }: DecodeOptions = {},
): Promise<HdrImage> {
  const jpeg = parseJpeg(bytesOf(bytes));
  const header = parseHeader(headerBytes(jpeg));
  const { method, space, highlights, smoothing, fingerprint, channels, integer } = header;
  let planes = await baseOf(jpeg, header, maxPixels);
  const warnings = fingerprint ? checkFingerprint(fingerprint, jpeg.codedBytes, planes) : [];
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
  return { ...upright(planes, orientationOf(jpeg)), channels, primaries: space.primaries, integer, warnings };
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

async function baseOf(jpeg: Jpeg, header: Header, maxPixels: number): Promise<Plane[]> {
  const frame = frameOf(jpeg);
  const { width, height, components } = frame;
  if (width !== header.width || height !== header.height) {
    throw new HdrCodecError(
      `the picture is ${width}x${height}, but its header is for ${header.width}x${header.height}`,
    );
  }
  const ids = components.map(({ id }) => id);
  if (ids.length !== header.channels || (ids.length === 3 && isYcbcr(jpeg, ids) !== header.method.ycbcr)) {
    throw new HdrCodecError("the picture's channels are not those that its header is for");
  }
  if (width * height > maxPixels) throw new HdrCodecError(`${width}x${height} is more than maxPixels, ${maxPixels}`);
  return samplesOf(jpeg, frame);
}

function roundTo8Bits({ values }: Plane): void {
  for (let i = 0; i < values.length; i++) values[i] = Math.min(Math.floor(values[i] + 0.5), 255);
}
