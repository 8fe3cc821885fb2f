/** Whether the base is the one that the header was made for: part 4 of the specification. */

import { crc32, lengthOf } from "./bytes.js";
import { HdrCodecError } from "./error.js";
import { type Plane } from "./planes.js";

const BANDS = 5;
const THUMBNAIL_TOLERANCE = 2;

export interface Fingerprint {
  codedLength: number;
  codedCrc: number;
  thumbnail: Uint8Array;
}

/** Throws if the base is damaged or edited, and returns a warning if it was only recompressed. */
export function checkFingerprint(fingerprint: Fingerprint, codedBytes: Uint8Array[], samples: Plane[]): string[] {
  if (crc32(codedBytes) === fingerprint.codedCrc) return [];
  if (lengthOf(codedBytes) === fingerprint.codedLength)
    throw new HdrCodecError("the JPEG is damaged: its checksum is wrong");
  const found = thumbnailOf(samples);
  if (
    found.length !== fingerprint.thumbnail.length ||
    found.some((code, i) => Math.abs(code - fingerprint.thumbnail[i]) > THUMBNAIL_TOLERANCE)
  ) {
    throw new HdrCodecError("another program has edited the picture, so its header no longer fits");
  }
  return ["another program has transcoded or recompressed the JPEG, so the HDR image may be less accurate"];
}

/** The rows, or the columns, that the thumbnail averages into each cell along a side. */
function bandsOf(length: number): number[][] {
  const step = Math.floor(length / 256) | 1;
  const kept = Array.from({ length: Math.ceil(length / step) }, (_, index) => index * step);
  return Array.from({ length: BANDS }, (_, band) => {
    const start = Math.floor((band * kept.length) / BANDS);
    return kept.slice(start, Math.max(Math.floor(((band + 1) * kept.length) / BANDS), start + 1));
  });
}

function thumbnailOf(samples: Plane[]): number[] {
  const { width, height } = samples[0];
  return bandsOf(height).flatMap((rows) =>
    bandsOf(width).flatMap((columns) =>
      samples.map(({ values }) => {
        let sum = 0;
        for (const y of rows) for (const x of columns) sum += Math.min(Math.round(values[y * width + x]), 255);
        return Math.round(sum / (rows.length * columns.length));
      }),
    ),
  );
}
