/** Finds borders and captions that another program has drawn: part 13 of the specification. */

import { type Plane } from "./planes.js";

/** Each is 1 or 0 for every pixel. */
export interface AddedWhite {
  drawn: Uint8Array;
  /** Antialiasing and compression have mixed these pixels with what was drawn. */
  fringe: Uint8Array;
  /** These may have been drawn. */
  doubtful: Uint8Array;
}

/** `codes` holds integers. `desaturation` is the tag's `whitening`. */
export function findAddedWhite(codes: Plane[], desaturation: number): AddedWhite {
  const { width, height } = codes[0];
  const [red, green = red, blue = red] = codes.map(({ values }) => values);
  const each = (value: (i: number) => number | boolean): Uint8Array => {
    const result = new Uint8Array(width * height);
    for (let i = 0; i < result.length; i++) result[i] = Number(value(i));
    return result;
  };
  const sum = (mask: Uint8Array, radius: number): Uint8Array => overSquares(sumLine, mask, width, radius);
  const near = (mask: Uint8Array, radius: number): Uint8Array => overSquares(anyLine, mask, width, radius);

  const most = each((i) => Math.max(red[i], green[i], blue[i]));
  const bright = each((i) => most[i] >= 235);
  const seeds = each(
    (i) =>
      30 * red[i] + 59 * green[i] + 11 * blue[i] >= 25100 ||
      (desaturation >= 0.25 && most[i] >= 253 && Math.min(red[i], green[i], blue[i]) <= 40),
  );
  const [seedCounts, brightCounts] = [sum(seeds, 3), sum(bright, 3)];
  const pure = each((i) => seeds[i] && 4 * seedCounts[i] >= brightCounts[i]);
  const opened = overSquares(extremeLine(1), overSquares(extremeLine(-1), most, width, 3), width, 3);
  const strokes = each((i) => most[i] >= 180 && most[i] - opened[i] >= 40);
  const [touching, nearby, strokeCounts] = [near(pure, 2), near(pure, 16), sum(strokes, 7)];
  const crowded = each((i) => strokeCounts[i] >= 16);
  const lettering = near(crowded, 7);
  const fringe = each((i) => touching[i] | (strokes[i] & nearby[i]));
  return {
    fringe,
    drawn: each((i) => fringe[i] & bright[i]),
    doubtful: each((i) => nearby[i] | (strokes[i] & lettering[i])),
  };
}

/** Sets each value of `result` from the `size` values of `padded` that start at the same index. */
type LineFilter = (padded: Uint8Array, result: Uint8Array, size: number) => void;

const sumLine: LineFilter = (padded, result, size) => {
  let total = 0;
  for (let i = 0; i < size - 1; i++) total += padded[i];
  for (let i = 0; i < result.length; i++) {
    total += padded[i + size - 1];
    result[i] = total;
    total -= padded[i];
  }
};

const anyLine: LineFilter = (padded, result, size) => {
  sumLine(padded, result, size);
  for (let i = 0; i < result.length; i++) result[i] = Math.min(result[i], 1);
};

/** The maximum for a `sign` of 1, and the minimum for -1. */
function extremeLine(sign: 1 | -1): LineFilter {
  return (padded, result, size) => {
    for (let i = 0; i < result.length; i++) {
      let extreme = sign * padded[i];
      for (let k = 1; k < size; k++) extreme = Math.max(extreme, sign * padded[i + k]);
      result[i] = sign * extreme;
    }
  };
}

/** Filters the rows and then the columns. The plane's edges repeat. */
function overSquares(filter: LineFilter, values: Uint8Array, width: number, radius: number): Uint8Array {
  const [result, height] = [values.slice(), values.length / width];
  for (const [lines, lineStep, length, step] of [
    [height, width, width, 1],
    [width, 1, height, width],
  ]) {
    const [padded, filtered] = [new Uint8Array(length + 2 * radius), new Uint8Array(length)];
    for (let line = 0; line < lines; line++) {
      for (let i = 0; i < length; i++) padded[radius + i] = result[line * lineStep + i * step];
      padded.fill(padded[radius], 0, radius).fill(padded[radius + length - 1], radius + length);
      filter(padded, filtered, 2 * radius + 1);
      for (let i = 0; i < length; i++) result[line * lineStep + i * step] = filtered[i];
    }
  }
  return result;
}
