/** Whether the base is the one that the header was made for: part 4 of the specification. */

import { crc32, lengthOf } from "./bytes.js";
import { upright } from "./output.js";
import { type Plane } from "./planes.js";

const BANDS = 5;
const THUMBNAIL_TOLERANCE = 2;

export interface Fingerprint {
  codedLength: number;
  codedCrc: number;
  samplesCrc: number;
  thumbnail: Uint8Array;
}

/** The fingerprint's rows 1 to 3. `samples` gives the 8-bit samples, and is not called for an untouched file. */
export async function stateOf(
  fingerprint: Fingerprint,
  codedBytes: Uint8Array[],
  samples: () => Promise<Plane[]>,
): Promise<"unchanged" | "damaged" | "changed"> {
  if (crc32(codedBytes) === fingerprint.codedCrc) return "unchanged";
  if (crc32([new Uint8Array(upright(await samples(), 1).pixels)]) === fingerprint.samplesCrc) return "unchanged";
  return lengthOf(codedBytes) === fingerprint.codedLength ? "damaged" : "changed";
}

/** Row 4: the picture was recompressed, or only slightly retouched. */
export function looksTheSame({ thumbnail }: Fingerprint, samples: Plane[]): boolean {
  const found = thumbnailOf(samples);
  return (
    found.length === thumbnail.length && found.every((code, i) => Math.abs(code - thumbnail[i]) <= THUMBNAIL_TOLERANCE)
  );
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
        for (const y of rows) for (const x of columns) sum += values[y * width + x];
        return Math.round(sum / (rows.length * columns.length));
      }),
    ),
  );
}
