/**
 * A JPEG's samples, unrounded and without colour conversion. cross-image does the entropy decoding. It gives the
 * coefficients, where other decoders give 8-bit samples, which would cause banding in bright skies.
 */

import { JPEGFormat } from "cross-image";

import { joined, u16At } from "../bytes.js";
import { inverseDct } from "../dct.js";
import { HdrCodecError } from "../error.js";
import { clamp, newPlane, type Plane } from "../planes.js";
import { EOI, type Jpeg, type Segment, SOS } from "./segments.js";

const [BASELINE, PROGRESSIVE, HUFFMAN_TABLES, QUANTISATION_TABLES, RESTART_INTERVAL] = [0xc0, 0xc2, 0xc4, 0xdb, 0xdd];
const MAX_SCANS = 256;
const MAX_COLUMNS = 8191;
const HIGHEST_SAMPLE = 255 + 15 / 16;

const diagonal = (index: number): number => (index >> 3) + (index & 7);
/** The stream's order of coefficients: along the diagonals, turning at each edge. */
const ZIGZAG = Array.from({ length: 64 }, (_, index) => index).sort(
  (a, b) => diagonal(a) - diagonal(b) || (diagonal(a) % 2 ? a - b : b - a),
);

export interface Frame {
  width: number;
  height: number;
  components: { id: number; sampling: number; table: number }[];
}

function damaged(how: string): HdrCodecError {
  return new HdrCodecError(`the JPEG is damaged: ${how}`);
}

export function frameOf(jpeg: Jpeg): Frame {
  const payload = jpeg.beforeScan.find(({ marker }) => marker >= BASELINE && marker <= PROGRESSIVE)?.payload;
  if (payload?.[0] !== 8) throw new HdrCodecError("the JPEG is not an 8-bit, Huffman-coded one");
  if (payload.length !== 6 + 3 * payload[5]) throw damaged("its frame header has the wrong length");
  const components = Array.from({ length: payload[5] }, (_, index) => {
    const [id, sampling, table] = payload.subarray(6 + 3 * index);
    return { id, sampling, table };
  });
  if (components.length > 1 && components.some(({ sampling }) => sampling !== 0x11)) {
    throw new HdrCodecError(
      "another program has recompressed the JPEG with subsampled colour, which this reader does not decode",
    );
  }
  return { height: u16At(payload, 1), width: u16At(payload, 3), components };
}

/** Each component's quantisation steps, as they stand at its first scan. */
function stepsOf(jpeg: Jpeg, frame: Frame): Uint16Array[] {
  const tables = new Map<number, Uint16Array>();
  const chosen: (Uint16Array | undefined)[] = frame.components.map(() => undefined);
  for (const { marker, payload } of jpeg.segments) {
    for (let at = 0; marker === QUANTISATION_TABLES && at < payload.length;) {
      const [isWide, steps] = [payload[at] >= 16, new Uint16Array(64)];
      ZIGZAG.forEach((place, k) => (steps[place] = isWide ? u16At(payload, at + 1 + 2 * k) : payload[at + 1 + k]));
      tables.set(payload[at] & 15, steps);
      at += isWide ? 129 : 65;
    }
    for (let k = 0; marker === SOS && k < payload[0]; k++) {
      const index = frame.components.findIndex(({ id }) => id === payload[1 + 2 * k]);
      if (index < 0) throw damaged("a scan names an unknown component");
      chosen[index] ??= tables.get(frame.components[index].table);
    }
  }
  return chosen.map((steps) => {
    if (!steps) throw damaged("a component has no scan or no quantisation table");
    return steps;
  });
}

/** How many blocks lie between restart markers. */
function intervalOf(jpeg: Jpeg, blocks: number): number {
  const found = new Set<number>();
  let interval = blocks;
  let scans = 0;
  for (const { marker, payload, intervals } of jpeg.segments) {
    if (marker === RESTART_INTERVAL) interval = Math.min(u16At(payload, 0) || blocks, blocks);
    if (marker !== SOS) continue;
    if (intervals.length !== Math.ceil(blocks / interval))
      throw damaged("a scan has the wrong number of restart markers");
    if (++scans > MAX_SCANS) throw new HdrCodecError(`the JPEG has more than ${MAX_SCANS} scans`);
    found.add(interval);
  }
  if (found.size > 1)
    throw new HdrCodecError("the JPEG's scans have different restart intervals, which this reader does not decode");
  return interval;
}

/**
 * One restart interval of every scan, as a JPEG of its own. cross-image loses its place at a restart marker, and reads
 * later scans only in a progressive frame, whose rules also decode sequential ones.
 */
function intervalAsJpeg(coding: Segment[], frame: Frame, index: number, columns: number, rows: number): Uint8Array {
  const components = frame.components.flatMap(({ id }) => [id, 0x11, 0]);
  const size = [8 * rows, 8 * columns].flatMap((side) => [side >> 8, side & 255]);
  return joined([
    [0xff, 0xd8, 0xff, PROGRESSIVE, 0, 8 + components.length, 8, ...size, frame.components.length, ...components],
    ...coding.flatMap(({ marker, whole, intervals }) => (marker === SOS ? [whole, intervals[index]] : [whole])),
    [0xff, EOI],
  ]);
}

export async function samplesOf(jpeg: Jpeg, frame: Frame): Promise<Plane[]> {
  const columns = Math.ceil(frame.width / 8);
  const blocks = columns * Math.ceil(frame.height / 8);
  const [steps, interval] = [stepsOf(jpeg, frame), intervalOf(jpeg, blocks)];
  const coding = jpeg.segments.filter(({ marker }) => marker === SOS || marker === HUFFMAN_TABLES);
  const planes = steps.map(() => newPlane(frame.width, frame.height));
  const block = new Float64Array(64);
  for (let first = 0; first < blocks; first += interval) {
    const count = Math.min(interval, blocks - first);
    let across = Math.min(count, MAX_COLUMNS);
    while (count % across) across--;
    const data = intervalAsJpeg(coding, frame, first / interval, across, count / across);
    const decoded = await new JPEGFormat().extractCoefficients(data, { tolerantDecoding: false });
    if (!decoded) throw damaged("a scan cannot be decoded");
    decoded.components.forEach((component, channel) => {
      component.blocks.flat().forEach((coefficients, index) => {
        const step = steps[channel];
        for (let k = 0; k < 64; k++) block[k] = coefficients[k] * step[k];
        inverseDct(block);
        place(block, planes[channel], 8 * ((first + index) % columns), 8 * Math.floor((first + index) / columns));
      });
    });
  }
  return planes;
}

function place(block: Float64Array, { width, height, values }: Plane, left: number, top: number): void {
  const [across, down] = [Math.min(8, width - left), Math.min(8, height - top)];
  for (let y = 0; y < down; y++) {
    const row = (top + y) * width + left;
    for (let x = 0; x < across; x++) values[row + x] = clamp(block[8 * y + x] + 128, 0, HIGHEST_SAMPLE);
  }
}
