/** Removes much of JPEG's error: part 4 of the specification. */

import { forwardDct, inverseDct } from "./dct.js";
import { clamp, type Plane } from "./planes.js";

/** Where each grid's first block starts. */
const GRIDS = [
  { top: -5, left: -3 },
  { top: -3, left: -5 },
];

export interface Smoothing {
  noise: number;
  amount: number;
}

export function smoothed(plane: Plane, smoothing: Smoothing): Plane {
  if (!smoothing.amount) return plane;
  const result = { ...plane, values: plane.values.slice() };
  const block = new Float64Array(64);
  for (const grid of GRIDS) {
    for (let top = grid.top; top < plane.height; top += 8) {
      for (let left = grid.left; left < plane.width; left += 8) {
        gather(plane, top, left, block);
        estimateNoise(block, smoothing);
        subtract(result, top, left, block);
      }
    }
  }
  return result;
}

function gather({ width, height, values }: Plane, top: number, left: number, block: Float64Array): void {
  for (let y = 0; y < 8; y++) {
    const row = clamp(top + y, 0, height - 1) * width;
    for (let x = 0; x < 8; x++) block[8 * y + x] = values[row + Math.min(Math.max(left + x, 0), width - 1)];
  }
}

function estimateNoise(block: Float64Array, { noise, amount }: Smoothing): void {
  const power = noise * noise;
  const scale = (power * amount) / GRIDS.length;
  forwardDct(block);
  block[0] = 0;
  for (let k = 1; k < 64; k++) block[k] *= scale / (block[k] * block[k] + power);
  inverseDct(block);
}

function subtract({ width, height, values }: Plane, top: number, left: number, block: Float64Array): void {
  const across = Math.min(8, width - left);
  for (let y = Math.max(-top, 0); y < Math.min(8, height - top); y++) {
    const row = (top + y) * width + left;
    for (let x = Math.max(-left, 0); x < across; x++) values[row + x] -= block[8 * y + x];
  }
}
