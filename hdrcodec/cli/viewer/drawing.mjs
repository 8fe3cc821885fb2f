// Draws the visible part of a picture.

import { hdrPng } from "./hdr_png.mjs";
import { stopsAt } from "./pictures.mjs";

/**
 * @typedef {{ left: number, top: number, zoom: number, width: number, height: number }} Placement in canvas pixels
 * @typedef {{ exposure: number, falseColour?: import("./histogram.mjs").Histogram }} Look
 */

const STEPS = 16383;
const SRGB = Uint8ClampedArray.from({ length: STEPS + 1 }, (_, step) => {
  const light = step / STEPS;
  return 255 * (light <= 0.0031308 ? 12.92 * light : 1.055 * light ** (1 / 2.4) - 0.055);
});

/** @param {CanvasRenderingContext2D} context @param {import("./pictures.mjs").Codes} picture @param {Placement} placement */
export function drawCodes(context, { image }, { left, top, zoom, width, height }) {
  context.imageSmoothingEnabled = zoom < 1;
  context.imageSmoothingQuality = "high";
  context.drawImage(image, left, top, width, height);
}

/**
 * The rows that lie on a canvas, from the level that suits the zoom, and the box that they fill.
 * @param {HTMLCanvasElement} canvas
 * @param {import("./pictures.mjs").Level[]} levels
 * @param {Placement} placement
 */
function visiblePart(canvas, levels, { left, top, zoom }) {
  const depth = Math.min(Math.max(Math.floor(-Math.log2(zoom)), 0), levels.length - 1);
  const [level, scale] = [levels[depth], zoom * 2 ** depth];
  const [x, y] = [left, top].map((start) => Math.max(Math.floor(-start / scale), 0));
  const width = Math.min(Math.ceil((canvas.width - left) / scale), level.width) - x;
  const height = Math.min(Math.ceil((canvas.height - top) / scale), level.height) - y;
  const rows = Array.from({ length: width > 0 ? Math.max(height, 0) : 0 }, (_, row) => {
    const from = 3 * ((y + row) * level.width + x);
    return level.rgb.subarray(from, from + 3 * width);
  });
  return { rows, box: /** @type {const} */ ([left + x * scale, top + y * scale, width * scale, height * scale]) };
}

/**
 * @param {CanvasRenderingContext2D} context
 * @param {import("./pictures.mjs").Level[]} levels
 * @param {Placement} placement
 * @param {Look} look
 */
export function drawLight(context, levels, placement, look) {
  const { rows, box } = visiblePart(context.canvas, levels, placement);
  if (!rows.length) return;
  const part = new ImageData(rows[0].length / 3, rows.length);
  rows.forEach((rgb, row) => paintRow(rgb, part.data.subarray(4 * row * part.width), look));
  const painted = new OffscreenCanvas(part.width, part.height);
  painted.getContext("2d")?.putImageData(part, 0, 0);
  context.imageSmoothingEnabled = placement.zoom < 1;
  context.drawImage(painted, ...box);
}

/**
 * The same in HDR, as a picture that is ready to be put behind the canvas.
 * @param {HTMLCanvasElement} canvas
 * @param {import("./pictures.mjs").Level[]} levels
 * @param {Placement} placement
 * @param {number} exposure
 * @param {number} headroom
 */
export async function hdrPicture(canvas, levels, placement, exposure, headroom) {
  const { rows, box } = visiblePart(canvas, levels, placement);
  if (!rows.length) return undefined;
  const image = Object.assign(new Image(), { alt: "", src: URL.createObjectURL(hdrPng(rows, exposure, headroom)) });
  const [left, top, width, height] = box.map((length) => `${length / devicePixelRatio}px`);
  Object.assign(image.style, { left, top, width, height, imageRendering: placement.zoom < 1 ? "auto" : "pixelated" });
  await image.decode();
  URL.revokeObjectURL(image.src);
  return image;
}

/** @param {Float32Array} rgb @param {Uint8ClampedArray} rgba @param {Look} look */
function paintRow(rgb, rgba, { exposure, falseColour }) {
  const gain = STEPS * 2 ** exposure;
  for (let from = 0, to = 0; from < rgb.length; from += 3, to += 4) {
    const colour =
      falseColour?.colours[
        Math.min(Math.max(Math.floor(stopsAt(rgb, from)), falseColour.low), falseColour.high - 1) - falseColour.low
      ];
    for (let channel = 0; channel < 3; channel++) {
      rgba[to + channel] = colour
        ? colour[channel]
        : SRGB[Math.min(Math.max(gain * rgb[from + channel] + 0.5, 0), STEPS) | 0];
    }
    rgba[to + 3] = 255;
  }
}

/** @param {CanvasRenderingContext2D} context @param {number} x @param {number} y */
export function drawMarker(context, x, y) {
  for (const [strokeStyle, lineWidth] of [
    ["#000", 4],
    ["#fff", 2],
  ]) {
    Object.assign(context, { strokeStyle, lineWidth }).strokeRect(x - 8, y - 8, 16, 16);
  }
}
