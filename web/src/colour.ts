/** Primaries and their matrices: parts 2 and 3 of the specification. */

import { type Plane } from "./planes.js";

/** In the order of their codes. */
const NAMED = {
  rec709: [0.64, 0.33, 0.3, 0.6, 0.15, 0.06, 0.3127, 0.329],
  p3: [0.68, 0.32, 0.265, 0.69, 0.15, 0.06, 0.3127, 0.329],
  rec2020: [0.708, 0.292, 0.17, 0.797, 0.131, 0.046, 0.3127, 0.329],
  "adobe-rgb": [0.64, 0.33, 0.21, 0.71, 0.15, 0.06, 0.3127, 0.329],
  prophoto: [0.7347, 0.2653, 0.1596, 0.8404, 0.0366, 0.0001, 0.3457, 0.3585],
  aces: [0.7347, 0.2653, 0, 1, 0.0001, -0.077, 0.32168, 0.33767],
  acescg: [0.713, 0.293, 0.165, 0.83, 0.128, 0.044, 0.32168, 0.33767],
  xyz: [1, 0, 0, 1, 0, 0, 1 / 3, 1 / 3],
};
export const PRIMARIES_BY_CODE = Object.keys(NAMED) as (keyof typeof NAMED)[];

/** A name, or the x and y of red, green, blue and white. */
export type Primaries = keyof typeof NAMED | number[];

/** Nine numbers, row by row. */
export type Matrix = number[];
const diagonal = ([a, b, c]: number[]): Matrix => [a, 0, 0, 0, b, 0, 0, 0, c];
const IDENTITY = diagonal([1, 1, 1]);
const BRADFORD = [0.8951, 0.2664, -0.1614, -0.7502, 1.7135, 0.0367, 0.0389, -0.0685, 1.0296];

function applied(m: Matrix, [x, y, z]: number[]): number[] {
  return [0, 3, 6].map((row) => m[row] * x + m[row + 1] * y + m[row + 2] * z);
}

function transposed(m: Matrix): Matrix {
  return m.map((_, i) => m[3 * (i % 3) + Math.floor(i / 3)]);
}

function product(...matrices: Matrix[]): Matrix {
  return matrices.reduce((a, b) => [0, 3, 6].flatMap((row) => applied(transposed(b), a.slice(row))));
}

function cofactors(m: Matrix): Matrix {
  const at = (i: number, down: number, right: number): number =>
    m[3 * ((Math.floor(i / 3) + down) % 3) + ((i + right) % 3)];
  return m.map((_, i) => at(i, 1, 1) * at(i, 2, 2) - at(i, 1, 2) * at(i, 2, 1));
}

function determinant(m: Matrix): number {
  return applied(cofactors(m), m)[0];
}

export function inverse(m: Matrix): Matrix {
  return transposed(cofactors(m)).map((value) => value / determinant(m));
}

/** The 2-norm. Repeated squaring leaves only the largest singular value. */
function norm(m: Matrix): number {
  let [power, result] = [product(transposed(m), m), 1];
  for (let root = 2; root < 2 ** 20; root *= 2) {
    const size = Math.hypot(...power);
    const unit = power.map((value) => value / size);
    [power, result] = [product(unit, unit), result * size ** (1 / root)];
  }
  return result;
}

function colorimetryOf(primaries: Primaries): { chromaticities: Matrix; toXyz: Matrix; cones: number[] } {
  const xy = typeof primaries === "string" ? NAMED[primaries] : primaries;
  const xyz = (at: number): number[] => [xy[at], xy[at + 1], 1 - xy[at] - xy[at + 1]];
  const chromaticities = transposed([0, 2, 4].flatMap(xyz));
  const white = xyz(6).map((value) => value / xy[7]);
  return {
    chromaticities,
    toXyz: product(chromaticities, diagonal(applied(inverse(chromaticities), white))),
    cones: applied(BRADFORD, white),
  };
}

/** The primaries with these chromaticities, by name if they have one. Undefined if they span no colour space. */
export function primariesOf(xy: number[]): Primaries | undefined {
  const name = PRIMARIES_BY_CODE.find((known) => NAMED[known].every((value, i) => Math.abs(value - xy[i]) <= 0.0006));
  if (name) return name;
  const { chromaticities, toXyz, cones } = colorimetryOf(xy);
  const isValid =
    xy.every((value) => Math.abs(value) < 100) &&
    xy[7] >= 0.01 &&
    Math.abs(determinant(chromaticities)) >= 0.0001 &&
    norm(toXyz) * norm(inverse(toXyz)) <= 10_000 &&
    cones.every((value) => value >= 0.01);
  return isValid ? xy : undefined;
}

export function conversion(from: Primaries, to: Primaries): Matrix {
  if (from === to) return IDENTITY;
  const [source, target] = [colorimetryOf(from), colorimetryOf(to)];
  const scales = diagonal(target.cones.map((value, i) => value / source.cones[i]));
  const adaptation = from === "xyz" || to === "xyz" ? IDENTITY : product(inverse(BRADFORD), scales, BRADFORD);
  return product(inverse(target.toXyz), adaptation, source.toXyz);
}

export function toWorkingSpace(from: Primaries, greyShare: number): Matrix {
  const luminance = colorimetryOf("rec709").toXyz.slice(3, 6);
  const desaturation = IDENTITY.map((value, i) => (1 - greyShare) * value + greyShare * luminance[i % 3]);
  return product(desaturation, conversion(from, "rec709"));
}

/** In place. Grey has no primaries, and is left alone. */
export function transform(planes: Plane[], matrix: Matrix): void {
  if (planes.length === 1 || matrix.every((value, i) => Math.abs(value - IDENTITY[i]) < 1e-12)) return;
  const [first, second, third] = planes.map(({ values }) => values);
  transformChannels(first, second, third, 1, matrix);
}

/** In place, on every `stride`th value. */
export function transformChannels(
  red: Float32Array,
  green: Float32Array,
  blue: Float32Array,
  stride: number,
  matrix: Matrix,
): void {
  const m = Float64Array.from(matrix);
  for (let i = 0; i < blue.length; i += stride) {
    const r = red[i];
    const g = green[i];
    const b = blue[i];
    red[i] = m[0] * r + m[1] * g + m[2] * b;
    green[i] = m[3] * r + m[4] * g + m[5] * b;
    blue[i] = m[6] * r + m[7] * g + m[8] * b;
  }
}
