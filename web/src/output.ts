/** From planes to pixels: part 7 of the specification, and the end of part 11. Planes are changed in place. */

import { conversion, inverse, type Primaries, toWorkingSpace, transform } from "./colour.js";
import { clamp, luma, type Plane, table } from "./planes.js";

export interface LogSpace {
  primaries: Primaries;
  toe: number;
  greyShare: number;
  low: Float64Array;
  high: Float64Array;
}

export interface Highlights {
  start: number;
  stop: number;
  shifts: Float64Array;
  peaks: { index: number; pixel: Float64Array }[];
}

export function logToOutput(planes: Plane[], space: LogSpace, highlights?: Highlights): void {
  if (highlights?.shifts.length) shift(planes, highlights);
  for (const { values } of planes) {
    for (let i = 0; i < values.length; i++)
      values[i] = space.toe * Math.sign(values[i]) * (Math.exp(Math.abs(values[i])) - 1);
  }
  transform(planes, inverse(toWorkingSpace(space.primaries, space.greyShare)));
  clampChannels(planes, space);
}

export function rec709ToOutput(planes: Plane[], space: LogSpace, highlights?: Highlights): void {
  transform(planes, conversion("rec709", space.primaries));
  clampChannels(planes, space);
  if (!highlights?.shifts.length) return;

  // The highlight correction is 0 up to `start`, so only the few brighter pixels go through the log domain.
  const toWorking = toWorkingSpace(space.primaries, space.greyShare);
  const bright = indicesAbove(planes, space.toe * Math.expm1(highlights.start), toWorking);
  const chosen = planes.map(({ values }) => ({
    width: bright.length,
    height: 1,
    values: Float32Array.from(bright, (i) => values[i]),
  }));
  transform(chosen, toWorking);
  for (const { values } of chosen) {
    for (let i = 0; i < values.length; i++)
      values[i] = Math.sign(values[i]) * Math.log1p(Math.abs(values[i]) / space.toe);
  }
  logToOutput(chosen, space, highlights);
  planes.forEach(({ values }, channel) => bright.forEach((index, i) => (values[index] = chosen[channel].values[i])));
}

/** Every pixel that has a channel above `threshold` in the working space, and some others. */
function indicesAbove(planes: Plane[], threshold: number, toWorking: number[]): number[] {
  const rowSums = [0, 3, 6].map((row) =>
    toWorking.slice(row, row + 3).reduce((sum, value) => sum + Math.abs(value), 0),
  );
  const limit = threshold / Math.max(...rowSums, 1);
  const [red, green = red, blue = red] = planes.map(({ values }) => values);
  const found = [];
  for (let i = 0; i < red.length; i++) {
    if (Math.max(Math.abs(red[i]), Math.abs(green[i]), Math.abs(blue[i])) > limit) found.push(i);
  }
  return found;
}

function shift(planes: Plane[], { shifts, start, stop }: Highlights): void {
  const channels = planes.map(({ values }) => values);
  const [red, green = red, blue = red] = channels;
  for (let i = 0; i < red.length; i++) {
    const amount = table(luma(red[i], green[i], blue[i]), shifts, start, stop);
    if (amount) for (const values of channels) values[i] += amount;
  }
}

export function clampChannels(planes: Plane[], { low, high }: Pick<LogSpace, "low" | "high">): void {
  planes.forEach(({ values }, channel) => {
    for (let i = 0; i < values.length; i++) values[i] = clamp(values[i], low[channel], high[channel]);
  });
}

export function uprightPlanes(planes: Plane[], orientation: number): Plane[] {
  return planes.map((plane) => {
    const { width, height, pixels } = upright([plane], orientation);
    return { width, height, values: pixels };
  });
}

export function restoreValues(planes: Plane[], origin: number, integer: boolean, highlights?: Highlights): void {
  planes.forEach(({ values }, channel) => {
    for (const { index, pixel } of highlights?.peaks ?? []) values[index] = pixel[channel];
    if (!origin && !integer) return;
    for (let i = 0; i < values.length; i++)
      values[i] = integer ? roundedToEven(values[i] + origin) : values[i] + origin;
  });
}

function roundedToEven(value: number): number {
  return Math.abs(value % 1) === 0.5 ? 2 * Math.round(value / 2) : Math.round(value);
}

/** Interleaves the channels too. */
export function upright(
  planes: Plane[],
  orientation: number,
): { width: number; height: number; pixels: Float32Array<ArrayBuffer> } {
  const stored = planes[0];
  const isSwapped = orientation >= 5;
  const [width, height] = isSwapped ? [stored.height, stored.width] : [stored.width, stored.height];
  const right = (isSwapped ? stored.width : 1) * ([2, 3, 6, 7].includes(orientation) ? -1 : 1);
  const down = (isSwapped ? 1 : stored.width) * ([3, 4, 7, 8].includes(orientation) ? -1 : 1);
  const corner = Math.max(-right, 0) * (width - 1) + Math.max(-down, 0) * (height - 1);
  const pixels = new Float32Array(width * height * planes.length);
  planes.forEach(({ values }, channel) => {
    for (let y = 0; y < height; y++) {
      for (let x = 0; x < width; x++)
        pixels[(y * width + x) * planes.length + channel] = values[corner + y * down + x * right];
    }
  });
  return { width, height, pixels };
}
