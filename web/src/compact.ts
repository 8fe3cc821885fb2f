/** Compand with the compact look: the COMPAND record, and part 5 of the specification. */

import { type Fields, POSITIVE, several } from "./fields.js";
import { clamp, luma, newPlane, type Plane, reduce, stretch, table, TENT_2, ycbcrToRgb } from "./planes.js";
import { expand, type GainControl } from "./subbands.js";

const MAX_DITHERED_BITS = 5;

export interface Compact {
  look: "compact";
  bits: number;
  control: GainControl;
  knots: Float64Array;
  ycbcr: boolean;
  saturation: number;
  redShare: number;
  blueShare: number;
  kneeStrengths: { below: number; above: number }[];
}

export function readCompact(fields: Fields, channels: number): Compact {
  const [bank, bits] = [fields.u8("bank", 0, 1), fields.u8("bits", 3, 8)];
  const [gamma, epsilon] = [fields.f32("gamma", 0.1, 1), fields.f32("epsilon", 2 ** -20)];
  const weights = several(fields.u8("number of levels", 1, 32) + 1, () => fields.f16("weight", POSITIVE, 256));
  const [start, stop] = [fields.f32("start", -1000, 1000), fields.f32("stop", -1000, 1000)];
  fields.require(stop > start, "stop");
  const edges = [0];
  for (const width of fields.bytes(64)) edges.push(edges[edges.length - 1] + 2 ** (width / 16));
  return {
    look: "compact",
    bits,
    control: { bank: bank ? "haar" : "tent", gamma, epsilon, weights },
    knots: Float64Array.from(edges, (edge) => start + ((stop - start) * edge) / edges[64]),
    ycbcr: fields.flag(),
    saturation: fields.f32("saturation", 0.001),
    redShare: fields.f32("red_share", 0, 1),
    blueShare: fields.f32("blue_share", 0, 1),
    kneeStrengths: Array.from({ length: channels }, () => ({
      below: fields.f32("below", 0, 1000),
      above: fields.f32("above", 0, 1000),
    })),
  };
}

/** Gives the log planes, and overwrites `planes`. */
export function expandCompact(planes: Plane[], method: Compact): Plane[] {
  const compressed = { ...planes[0], values: planes[0].values.slice() };
  const isColour = planes.length === 3;
  if (isColour) {
    planes.forEach(({ values }, channel) => inverseSoftClip(values, method.kneeStrengths[channel]));
    const [red, green, blue] = planes.map(({ values }) => values);
    if (method.ycbcr) ycbcrToRgb(planes);
    else for (let i = 0; i < red.length; i++) compressed.values[i] = luma(red[i], green[i], blue[i]);
  }
  const { values } = compressed;
  for (let i = 0; i < values.length; i++) values[i] = table(values[i], method.knots, 0, 255);
  const expanded = expand(compressed, method.control);
  return isColour ? addColourDifferences(expanded, planes, method) : [expanded];
}

function inverseSoftClip(values: Float32Array, { below, above }: Compact["kneeStrengths"][number]): void {
  for (let i = 0; i < values.length; i++) {
    const under = clamp(32 - values[i], 0, 32);
    const over = clamp(values[i] - 223, 0, 32);
    values[i] += above * over * over - below * under * under;
  }
}

function addColourDifferences(
  expanded: Plane,
  codes: Plane[],
  { redShare, blueShare, saturation, bits }: Compact,
): Plane[] {
  const [red, green, blue] = codes.map(({ values }) => values);
  const grey = newPlane(expanded.width, expanded.height).values;
  for (let i = 0; i < grey.length; i++)
    grey[i] = redShare * red[i] + (1 - redShare - blueShare) * green[i] + blueShare * blue[i];
  return codes.map((plane) => {
    for (let i = 0; i < grey.length; i++) plane.values[i] = (plane.values[i] - grey[i]) / saturation;
    const result = bits <= MAX_DITHERED_BITS ? stretch(reduce(plane, 2, TENT_2).mean, 2, plane) : plane;
    for (let i = 0; i < grey.length; i++) result.values[i] += expanded.values[i];
    return result;
  });
}
