/** Compand with the natural look: the NATURAL record, and part 11 of the specification. */

import { type Fields, POSITIVE, several } from "./fields.js";
import { newPlane, type Plane, table, ycbcrToRgb } from "./planes.js";
import { expand, type GainControl } from "./subbands.js";

/** Added to each channel's ratio to the largest, so that a zero channel is desaturated too. */
const RATIO_OFFSET = 1 / 64;
const LOG_OF_EMPTY = Math.log(RATIO_OFFSET / (1 + RATIO_OFFSET));

export interface Natural {
  look: "natural";
  ycbcr: boolean;
  unit: number;
  edge: number;
  slope: number;
  desaturation: number;
  start: number;
  stop: number;
  codeToLinear: Float64Array;
  rootTop: number;
  logGains: Float64Array;
  control?: GainControl;
}

export function readNatural(fields: Fields): Natural {
  const method: Natural = {
    look: "natural",
    ycbcr: fields.flag(),
    unit: fields.f32("unit", 2 ** -124, 2 ** 120),
    edge: fields.f32("edge", 0, 0.5),
    slope: fields.f32("slope", 2 ** -8, 1),
    desaturation: fields.f32("whitening", 0, 0.9375),
    start: fields.f32("start", 0),
    stop: fields.f32("stop", 0, 65504),
    codeToLinear: several(81, () => fields.f16("entry of lights")),
    rootTop: fields.f32("root_top", 2 ** -16, 256),
    logGains: several(65, () => fields.f32("log gain", -80, 80)),
  };
  fields.require(method.stop - method.start >= 2 ** -8, "stop");
  const levels = fields.u8("number of levels", 0, 32);
  if (levels) {
    const [gamma, epsilon] = [fields.f32("gamma", 0.1, 1), fields.f32("epsilon", 2 ** -20)];
    method.control = {
      bank: "tent",
      gamma,
      epsilon,
      weights: several(levels + 1, () => fields.f16("weight", POSITIVE, 256)),
    };
  }
  return method;
}

/** The inverse tone map: turns the base's `planes` into linear Rec.709, in place. */
export function expandNatural(planes: Plane[], method: Natural): void {
  const channels = planes.map(({ values }) => values);
  const isColour = planes.length === 3;
  if (isColour && method.ycbcr) ycbcrToRgb(planes);
  for (const values of channels) {
    for (let i = 0; i < values.length; i++) values[i] = table(values[i], method.codeToLinear, -32, 288);
  }
  if (isColour && method.desaturation) resaturateHighlights(channels, method);
  const gains = gainsOf(planes, method);
  // Gamut decompression commutes with a per-pixel gain, so it may come before the gains are applied.
  if (isColour && method.edge) decompressGamut(channels, method);
  for (const values of channels) {
    for (let i = 0; i < values.length; i++) values[i] *= gains[i] * method.unit;
  }
}

function resaturateHighlights([red, green, blue]: Float32Array[], { desaturation, start, stop }: Natural): void {
  for (let i = 0; i < red.length; i++) {
    const grey = (red[i] + green[i] + blue[i]) / 3;
    if (grey <= start) continue;
    const power = 1 - desaturation * Math.min((grey - start) / (stop - start), 1);
    const empty = Math.exp(power * LOG_OF_EMPTY);
    const largest = Math.max(red[i], green[i], blue[i]);
    const r = resaturatedRatio(red[i] / largest, power, empty);
    const g = resaturatedRatio(green[i] / largest, power, empty);
    const b = resaturatedRatio(blue[i] / largest, power, empty);
    const scale = grey / Math.max((r + g + b) / 3, 0.05);
    red[i] = r * scale;
    green[i] = g * scale;
    blue[i] = b * scale;
  }
}

function resaturatedRatio(ratio: number, power: number, empty: number): number {
  if (ratio === 1) return 1;
  const raised = (ratio + power * RATIO_OFFSET) / (1 + power * RATIO_OFFSET);
  return raised > empty
    ? Math.exp(Math.log(raised) / power) * (1 + RATIO_OFFSET) - RATIO_OFFSET
    : ((raised - empty) * RATIO_OFFSET) / (power * empty);
}

/** The global gain times the local one. */
function gainsOf(planes: Plane[], { logGains, rootTop, control }: Natural): Float32Array {
  const gains = new Float32Array(planes[0].values.length);
  for (const { values } of planes) {
    for (let i = 0; i < gains.length; i++) gains[i] += (values[i] * values[i]) / planes.length;
  }
  const logNorms = newPlane(planes[0].width, planes[0].height);
  for (let i = 0; i < gains.length; i++) {
    const norm = Math.sqrt(gains[i]);
    gains[i] = table(Math.sqrt(norm), logGains, 0, rootTop);
    if (control) logNorms.values[i] = Math.max(Math.log(Math.max(norm, 1e-15)) + gains[i], 0);
  }
  const expanded = control ? expand(logNorms, control) : logNorms;
  for (let i = 0; i < gains.length; i++) gains[i] = Math.exp(gains[i] + expanded.values[i] - logNorms.values[i]);
  return gains;
}

function decompressGamut([red, green, blue]: Float32Array[], { edge, slope }: Natural): void {
  for (let i = 0; i < red.length; i++) {
    const knee = edge * Math.max(red[i], green[i], blue[i], 0);
    if (red[i] < knee) red[i] = knee + (red[i] - knee) / slope;
    if (green[i] < knee) green[i] = knee + (green[i] - knee) / slope;
    if (blue[i] < knee) blue[i] = knee + (blue[i] - knee) / slope;
  }
}
