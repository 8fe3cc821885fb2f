// The histogram in stops. It is also the key to false colour.

import { stopsAt } from "./pictures.mjs";

const BINS_A_STOP = 4;
const MOST_STOPS = 40;
export const NO_DATA_STOPS = 114; // infinity, and marks such as 3.4e38, come above this
const RAMP = [
  [48, 18, 90],
  [50, 90, 230],
  [30, 200, 220],
  [70, 220, 80],
  [245, 220, 50],
  [240, 70, 30],
  [255, 200, 240],
];

/** @typedef {{ low: number, high: number, counts: Float64Array, colours: number[][] }} Histogram one colour a stop */

/** What is outside the range, such as black, is not counted. @param {Float32Array} rgb @returns {Histogram} */
export function histogramOf(rgb) {
  const offset = 160 * BINS_A_STOP; // below the least float32
  const all = new Float64Array(2 * offset);
  for (let at = 0; at < rgb.length; at += 3) {
    const bin = Math.floor(stopsAt(rgb, at) * BINS_A_STOP) + offset;
    if (bin >= 0 && bin < offset + NO_DATA_STOPS * BINS_A_STOP) all[bin]++;
  }
  // The darkest thousandth is noise, and would stretch the range. The brightest pixel may be the sun.
  let darkest = all.reduce((sum, count) => sum + count) / 1000;
  const first = all.findIndex((count) => (darkest -= count) < 0);
  const last = all.reduce((found, count, bin) => (count ? bin : found), -1);
  const high = first < 0 ? 1 : Math.floor((last - offset) / BINS_A_STOP) + 1;
  const low = Math.min(Math.max(Math.floor((first - offset) / BINS_A_STOP), high - MOST_STOPS), high - 4);
  const colours = Array.from({ length: high - low }, (_, stop) => rampAt(stop / (high - low - 1)));
  return { low, high, colours, counts: all.slice(offset + low * BINS_A_STOP, offset + high * BINS_A_STOP) };
}

/** @param {number} share */
function rampAt(share) {
  const position = share * (RAMP.length - 1);
  const [from, to] = [RAMP[Math.floor(position)], RAMP[Math.ceil(position)]];
  return from.map((code, channel) => Math.round(code + (position % 1) * (to[channel] - code)));
}

/** @param {CanvasRenderingContext2D} context @param {Histogram} histogram @param {number} white in stops */
export function drawHistogram(context, { low, high, counts, colours }, white) {
  const { width, height } = context.canvas;
  const [margin, axis] = [24, height - 52];
  const xOf = (/** @type {number} */ stops) =>
    Math.round(margin + ((stops - low) / (high - low)) * (width - 2 * margin));
  const tallest = Math.max(...counts, 1);
  context.clearRect(0, 0, width, height);
  counts.forEach((count, bin) => {
    const [left, right] = [bin, bin + 1].map((edge) => xOf(low + edge / BINS_A_STOP));
    const bar = count && Math.max(axis * Math.sqrt(count / tallest), 3); // one bright pixel must show
    context.fillStyle = "#bbb";
    context.fillRect(left, axis - bar, right - left, bar);
    context.fillStyle = `rgb(${colours[Math.floor(bin / BINS_A_STOP)].join()})`;
    context.fillRect(left, axis + 4, right - left, 16);
  });
  Object.assign(context, { fillStyle: "#e6e6e6", font: "24px system-ui", textAlign: "center" });
  const step = Math.ceil((high - low) / 10);
  for (let stops = Math.ceil(low / step) * step; stops <= high; stops += step) {
    context.fillText(`${stops > 0 ? "+" : ""}${stops}`, xOf(stops), height - 4);
  }
  context.fillStyle = "#ffb02e";
  context.fillRect(xOf(white) - 1, 0, 3, axis);
  context.canvas.ariaLabel = `Histogram of luminance, from ${low} to ${high} stops`;
}
