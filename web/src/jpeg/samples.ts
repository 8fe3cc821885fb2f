/** A JPEG's samples, at full size: part 1 of the specification. */

import { integerInverseDct, inverseDct } from "../dct.js";
import { HdrCodecError } from "../error.js";
import { clamp, newPlane, type Plane } from "../planes.js";
import { type Coefficients, coefficientsOf, type Frame } from "./coefficients.js";
import { type Jpeg } from "./segments.js";

const HIGHEST_SAMPLE = 255 + 15 / 16;

/** Decodes nothing until it is asked, and nothing twice. */
export class Samples {
  private coefficients?: Promise<Coefficients[]>;
  private integers?: Promise<Plane[]>;

  constructor(
    readonly jpeg: Jpeg,
    readonly frame: Frame,
    private readonly maxPixels: number,
  ) {}

  /** The reference decoder's 8-bit samples, bit for bit. They are shared, and must not be changed. */
  rounded(): Promise<Plane[]> {
    return (this.integers ??= this.planes(true));
  }

  /** Expansion follows this and needs the memory, so what was kept is released. */
  async unrounded(): Promise<Plane[]> {
    const planes = await this.planes(false);
    this.coefficients = this.integers = undefined;
    return planes;
  }

  private async planes(isRounded: boolean): Promise<Plane[]> {
    const { jpeg, frame, maxPixels } = this;
    if (frame.width * frame.height > maxPixels) {
      throw new HdrCodecError(`${frame.width}x${frame.height} is more than maxPixels, ${maxPixels}`);
    }
    return (await (this.coefficients ??= coefficientsOf(jpeg, frame))).map((coefficients, channel) => {
      const { h, v } = frame.components[channel];
      return upsampled(planeOf(coefficients, isRounded), frame.h / h, frame.v / v, frame, isRounded);
    });
  }
}

/** In place, with the reference decoder's fixed-point weights: part 13. */
export function ycbcrTo8BitRgb(planes: Plane[]): void {
  const [first, second, third] = planes.map(({ values }) => values);
  for (let i = 0; i < first.length; i++) {
    const y = first[i];
    const cb = second[i] - 128;
    const cr = third[i] - 128;
    first[i] = clamp(y + ((91881 * cr + 32768) >> 16), 0, 255);
    second[i] = clamp(y + ((32768 - 22554 * cb - 46802 * cr) >> 16), 0, 255);
    third[i] = clamp(y + ((116130 * cb + 32768) >> 16), 0, 255);
  }
}

function planeOf({ width, height, values, steps }: Coefficients, isRounded: boolean): Plane {
  const [plane, block] = [newPlane(width, height), new Float64Array(64)];
  const [transform, highest] = isRounded ? [integerInverseDct, 255] : [inverseDct, HIGHEST_SAMPLE];
  for (let top = 0, start = 0; top < height; top += 8) {
    for (let left = 0; left < width; left += 8, start += 64) {
      for (let k = 0; k < 64; k++) block[k] = values[start + k] * steps[k];
      transform(block);
      place(block, plane, left, top, highest);
    }
  }
  return plane;
}

function place(
  block: Float64Array,
  { width, height, values }: Plane,
  left: number,
  top: number,
  highest: number,
): void {
  const [across, down] = [Math.min(8, width - left), Math.min(8, height - top)];
  for (let y = 0; y < down; y++) {
    const row = (top + y) * width + left;
    for (let x = 0; x < across; x++) values[row + x] = clamp(block[8 * y + x] + 128, 0, highest);
  }
}

/** By the triangular filter where the reference decoder uses it, and otherwise by repetition. */
function upsampled(small: Plane, across: number, down: number, { width, height }: Frame, isRounded: boolean): Plane {
  if (across * down === 1) return small;
  const isFiltered = across <= 2 && down <= 2 && (across === 1 || small.width > 2);
  const [large, line] = [newPlane(width, height), new Float64Array(small.width)];
  for (let y = 0; y < height; y++) {
    const row = Math.floor(y / down);
    const nextRow = isFiltered && down === 2 ? clamp(row + (y % 2 ? 1 : -1), 0, small.height - 1) : row;
    for (let x = 0; x < small.width; x++) {
      line[x] = 0.75 * small.values[row * small.width + x] + 0.25 * small.values[nextRow * small.width + x];
    }
    for (let x = 0; x < width; x++) {
      const column = Math.floor(x / across);
      const nextColumn = isFiltered && across === 2 ? clamp(column + (x % 2 ? 1 : -1), 0, small.width - 1) : column;
      const value = 0.75 * line[column] + 0.25 * line[nextColumn];
      // The reference decoder rounds halves up and down in turn, which avoids a bias.
      const roundsUp = across === 1 ? y % 2 === 1 : x % 2 !== down - 1;
      large.values[y * width + x] = !isRounded ? value : roundsUp ? Math.floor(value + 0.5) : Math.ceil(value - 0.5);
    }
  }
  return large;
}
