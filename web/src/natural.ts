/** Compand with the natural look: the NATURAL record, and part 11 of the specification. */

import { type Fields, POSITIVE, several } from "./fields.js";
import { newPlane, type Plane, table, ycbcrToRgb } from "./planes.js";
import { expand, type GainControl } from "./subbands.js";

const FOOT = 1 / 64;
const LOG_OF_EMPTY = Math.log(FOOT / (1 + FOOT));

export interface Natural {
  look: "natural";
  ycbcr: boolean;
  unit: number;
  edge: number;
  slope: number;
  whitening: number;
  start: number;
  stop: number;
  lights: Float64Array;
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
    whitening: fields.f32("whitening", 0, 0.9375),
    start: fields.f32("start", 0),
    stop: fields.f32("stop", 0, 65504),
    lights: several(81, () => fields.f16("light")),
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

/** Turns `planes` into linear Rec.709 light, in place. */
export function expandNatural(planes: Plane[], method: Natural): void {
  const channels = planes.map(({ values }) => values);
  const isColour = planes.length === 3;
  if (isColour && method.ycbcr) ycbcrToRgb(planes);
  for (const values of channels) {
    for (let i = 0; i < values.length; i++) values[i] = table(values[i], method.lights, -32, 288);
  }
  if (isColour && method.whitening) unwhiten(channels, method);
  const gains = gainsOf(planes, method);
  if (isColour && method.edge) unsqueeze(channels, method); // a gain scales its result alike, so it may come first
  for (const values of channels) {
    for (let i = 0; i < values.length; i++) values[i] *= gains[i] * method.unit;
  }
}

function unwhiten([red, green, blue]: Float32Array[], { whitening, start, stop }: Natural): void {
  for (let i = 0; i < red.length; i++) {
    const grey = (red[i] + green[i] + blue[i]) / 3;
    if (grey <= start) continue;
    const power = 1 - whitening * Math.min((grey - start) / (stop - start), 1);
    const empty = Math.exp(power * LOG_OF_EMPTY);
    const largest = Math.max(red[i], green[i], blue[i]);
    const r = unwhitenedShare(red[i] / largest, power, empty);
    const g = unwhitenedShare(green[i] / largest, power, empty);
    const b = unwhitenedShare(blue[i] / largest, power, empty);
    const scale = grey / Math.max((r + g + b) / 3, 0.05);
    red[i] = r * scale;
    green[i] = g * scale;
    blue[i] = b * scale;
  }
}

function unwhitenedShare(share: number, power: number, empty: number): number {
  if (share === 1) return 1;
  const raised = (share + power * FOOT) / (1 + power * FOOT);
  return raised > empty
    ? Math.exp(Math.log(raised) / power) * (1 + FOOT) - FOOT
    : ((raised - empty) * FOOT) / (power * empty);
}

/** The global gain times the local one. */
function gainsOf(planes: Plane[], { logGains, rootTop, control }: Natural): Float32Array {
  const gains = new Float32Array(planes[0].values.length);
  for (const { values } of planes) {
    for (let i = 0; i < gains.length; i++) gains[i] += (values[i] * values[i]) / planes.length;
  }
  const levels = newPlane(planes[0].width, planes[0].height);
  for (let i = 0; i < gains.length; i++) {
    const norm = Math.sqrt(gains[i]);
    gains[i] = table(Math.sqrt(norm), logGains, 0, rootTop);
    if (control) levels.values[i] = Math.max(Math.log(Math.max(norm, 1e-15)) + gains[i], 0);
  }
  const expanded = control ? expand(levels, control) : levels;
  for (let i = 0; i < gains.length; i++) gains[i] = Math.exp(gains[i] + expanded.values[i] - levels.values[i]);
  return gains;
}

function unsqueeze([red, green, blue]: Float32Array[], { edge, slope }: Natural): void {
  for (let i = 0; i < red.length; i++) {
    const knee = edge * Math.max(red[i], green[i], blue[i], 0);
    if (red[i] < knee) red[i] = knee + (red[i] - knee) / slope;
    if (green[i] < knee) green[i] = knee + (green[i] - knee) / slope;
    if (blue[i] < knee) blue[i] = knee + (blue[i] - knee) / slope;
  }
}
