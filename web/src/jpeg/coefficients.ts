/**
 * A JPEG's DCT coefficients. cross-image does the entropy decoding. Other decoders give only 8-bit samples, which would
 * cause banding in bright skies.
 */

import { JPEGFormat } from "cross-image";

import { joined, u16At } from "../bytes.js";
import { HdrCodecError } from "../error.js";
import { EOI, type Jpeg, type Segment, SOS } from "./segments.js";

const [BASELINE, PROGRESSIVE, HUFFMAN_TABLES, QUANTISATION_TABLES, RESTART_INTERVAL] = [0xc0, 0xc2, 0xc4, 0xdb, 0xdd];
const MAX_SCANS = 256;
/** At the largest sampling factor, this many MCUs still fit a frame's 16-bit width. */
const MAX_COLUMNS = 2047;

const diagonal = (index: number): number => (index >> 3) + (index & 7);
/** The stream's order of coefficients: along the diagonals, turning at each edge. */
const ZIGZAG = Array.from({ length: 64 }, (_, index) => index).sort(
  (a, b) => diagonal(a) - diagonal(b) || (diagonal(a) % 2 ? a - b : b - a),
);

export interface Component {
  id: number;
  /** The horizontal and vertical sampling factors. */
  h: number;
  v: number;
  table: number;
}

export interface Frame {
  width: number;
  height: number;
  components: Component[];
  /** The largest sampling factors. */
  h: number;
  v: number;
}

/** One component, at its own resolution. */
export interface Coefficients {
  width: number;
  height: number;
  /** Quantised, with 64 for each block. Blocks that only pad an MCU are left out. */
  values: Int16Array;
  steps: Uint16Array;
}

/** Scans that go through the same MCUs with the same restarts, so that they can be decoded together. */
interface ScanGroup {
  components: Component[];
  columns: number;
  mcus: number;
  interval: number;
  scans: Set<Segment>;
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
    // A lone component is never subsampled, whatever its factors say.
    return payload[5] === 1 ? { id, h: 1, v: 1, table } : { id, h: sampling >> 4, v: sampling & 15, table };
  });
  const [h, v] = [Math.max(...components.map((each) => each.h)), Math.max(...components.map((each) => each.v))];
  if (h > 4 || v > 4 || components.some((each) => h % each.h !== 0 || v % each.v !== 0)) {
    throw new HdrCodecError("the JPEG has sampling factors that this reader does not decode");
  }
  const [height, width] = [u16At(payload, 1), u16At(payload, 3)];
  if (!width || !height) throw damaged("its picture is empty");
  return { width, height, components, h, v };
}

function sizeOf(frame: Frame, { h, v }: Pick<Component, "h" | "v">): { width: number; height: number } {
  return { width: Math.ceil((frame.width * h) / frame.h), height: Math.ceil((frame.height * v) / frame.v) };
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

/** A scan of one component goes through its blocks row by row. Without subsampling, those are the MCUs anyway. */
function scanGroupsOf(jpeg: Jpeg, frame: Frame): ScanGroup[] {
  const groups = new Map<Component | undefined, ScanGroup>();
  let restartInterval = 0;
  let scans = 0;
  for (const segment of jpeg.segments) {
    const { marker, payload, intervals } = segment;
    if (marker === RESTART_INTERVAL) restartInterval = u16At(payload, 0);
    if (marker !== SOS) continue;
    if (++scans > MAX_SCANS) throw new HdrCodecError(`the JPEG has more than ${MAX_SCANS} scans`);
    const isAlone = payload[0] === 1 && frame.h * frame.v > 1;
    const lone = frame.components.find(({ id }) => isAlone && id === payload[1]);
    const { width, height } = sizeOf(frame, lone ?? { h: 1, v: 1 });
    const columns = Math.ceil(width / 8);
    const mcus = columns * Math.ceil(height / 8);
    const interval = Math.min(restartInterval || mcus, mcus);
    if (intervals.length !== Math.ceil(mcus / interval))
      throw damaged("a scan has the wrong number of restart markers");
    const components = lone ? [{ ...lone, h: 1, v: 1 }] : frame.components;
    const group = groups.get(lone) ?? { components, columns, mcus, interval, scans: new Set() };
    if (group.interval !== interval) {
      throw new HdrCodecError("the JPEG's scans have different restart intervals, which this reader does not decode");
    }
    group.scans.add(segment);
    groups.set(lone, group);
  }
  return [...groups.values()];
}

/**
 * One restart interval of a group's scans, as a JPEG of its own. cross-image loses its place at a restart marker, and reads
 * later scans only in a progressive frame, whose rules also decode sequential ones.
 */
function intervalAsJpeg(jpeg: Jpeg, group: ScanGroup, index: number, count: number): Uint8Array {
  const { components, scans } = group;
  // A scan ends at its next marker, so the last row need not be full.
  const rows = Math.ceil(count / MAX_COLUMNS);
  const height = 8 * rows * Math.max(...components.map(({ v }) => v));
  const width = 8 * Math.ceil(count / rows) * Math.max(...components.map(({ h }) => h));
  if (height > 65535) throw new HdrCodecError("the JPEG is too large for this reader");
  const size = [height, width].flatMap((side) => [side >> 8, side & 255]);
  const entries = components.flatMap(({ id, h, v }) => [id, (h << 4) | v, 0]);
  const coding = jpeg.segments.filter((segment) => segment.marker === HUFFMAN_TABLES || scans.has(segment));
  return joined([
    [0xff, 0xd8, 0xff, PROGRESSIVE, 0, 8 + entries.length, 8, ...size, components.length, ...entries],
    ...coding.flatMap(({ marker, whole, intervals }) => (marker === SOS ? [whole, intervals[index]] : [whole])),
    [0xff, EOI],
  ]);
}

export async function coefficientsOf(jpeg: Jpeg, frame: Frame): Promise<Coefficients[]> {
  const all = stepsOf(jpeg, frame).map((steps, channel) => {
    const { width, height } = sizeOf(frame, frame.components[channel]);
    return { width, height, steps, values: new Int16Array(64 * Math.ceil(width / 8) * Math.ceil(height / 8)) };
  });
  for (const group of scanGroupsOf(jpeg, frame)) {
    for (let first = 0; first < group.mcus; first += group.interval) {
      const data = intervalAsJpeg(jpeg, group, first / group.interval, Math.min(group.interval, group.mcus - first));
      const decoded = await new JPEGFormat().extractCoefficients(data, { tolerantDecoding: false });
      if (!decoded) throw damaged("a scan cannot be decoded");
      group.components.forEach((component, index) => {
        const target = all[frame.components.findIndex(({ id }) => id === component.id)];
        addBlocks(target, decoded.components[index].blocks, component, group, first);
      });
    }
  }
  return all;
}

/** Adds, because other groups hold other coefficients or bits of the same blocks. */
function addBlocks(
  target: Coefficients,
  blocks: Int32Array[][],
  { h, v }: Component,
  group: ScanGroup,
  first: number,
): void {
  const [columns, rows] = [Math.ceil(target.width / 8), Math.ceil(target.height / 8)];
  blocks.forEach((line, y) => {
    line.forEach((block, x) => {
      const mcu = first + (Math.floor(y / v) * line.length) / h + Math.floor(x / h);
      const column = (mcu % group.columns) * h + (x % h);
      const row = Math.floor(mcu / group.columns) * v + (y % v);
      if (mcu >= first + group.interval || column >= columns || row >= rows) return;
      const start = 64 * (row * columns + column);
      for (let k = 0; k < 64; k++) target.values[start + k] += block[k];
    });
  });
}
