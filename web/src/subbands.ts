/** Analysis, gains and synthesis: part 5 of the specification. */

import { BOX_2, newPlane, type Plane, reduce, repeat, stretch, TENT_2, TENT_4 } from "./planes.js";

export interface GainControl {
  bank: "tent" | "haar";
  gamma: number;
  epsilon: number;
  /** One for each level, from the finest, and then one for the low-pass residual. */
  weights: Float64Array;
}

function mapped(plane: Plane, change: (value: number, index: number) => number): Plane {
  const result = newPlane(plane.width, plane.height);
  for (let i = 0; i < result.values.length; i++) result.values[i] = change(plane.values[i], i);
  return result;
}

export function expand(compressed: Plane, control: GainControl): Plane {
  return expandLevel(compressed, control, 0).result;
}

function expandLevel(fine: Plane, control: GainControl, level: number): { result: Plane; activity?: Plane } {
  const { bank, gamma, epsilon, weights } = control;
  if (level === weights.length - 1) return { result: mapped(fine, (value) => weights[level] * value) };
  const factor = bank === "tent" && level === 0 ? 4 : 2;
  const { mean, spread } = reduce(fine, factor, bank === "haar" ? BOX_2 : factor === 4 ? TENT_4 : TENT_2);
  const { result: coarse, activity: coarser } = expandLevel(mean, control, level + 1);

  const own = reduce(spread, 2, TENT_2).mean;
  const pooled = coarser ? mapped(own, (value, i) => 0.75 * value + 0.25 * coarser.values[i]) : own;
  const activity = stretch(pooled, 2, spread);
  const gain = mapped(activity, (value) => weights[level] * (1 + value / epsilon) ** (1 - gamma));

  const enlarge = bank === "tent" ? stretch : repeat;
  const result = enlarge(
    mapped(coarse, (value, i) => value - gain.values[i] * mean.values[i]),
    factor,
    fine,
  );
  const gains = enlarge(gain, factor, fine).values;
  for (let i = 0; i < gains.length; i++) result.values[i] += gains[i] * fine.values[i];
  return { result, activity };
}
