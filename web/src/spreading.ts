/** Spreads a light source that overflows half floats over nearby pixels, preserving its colour and energy. */

import { HdrCodecError } from "./index.js";

const MAX_RADIUS = 64;

/** Changes `rgba`, an equirectangular map, so that no channel is above `limit`. */
export function spreadAbove(limit: number, rgba: Float32Array, width: number, height: number): void {
  const peakAt = (at: number): number => Math.max(rgba[at], rgba[at + 1], rgba[at + 2]);
  const solidAngleAt = (at: number): number => Math.sin(((Math.floor(at / 4 / width) + 0.5) / height) * Math.PI);
  for (let at = 0; at < rgba.length; at += 4) {
    if (peakAt(at) <= limit) continue;
    const colour = rgba.slice(at, at + 3).map((value) => value / peakAt(at));
    const add = (place: number, amount: number): void => {
      colour.forEach(
        (ratio, channel) =>
          (rgba[place + channel] = Math.min(
            rgba[place + channel] + ratio * amount,
            Math.max(limit, rgba[place + channel]),
          )),
      );
    };
    let excess = (peakAt(at) - limit) * solidAngleAt(at);
    colour.forEach((ratio, channel) => (rgba[at + channel] = ratio * limit));
    for (let radius = 1; excess > 0; radius++) {
      if (radius > MAX_RADIUS)
        throw new HdrCodecError("too much of the image is too bright for half floats; use setDataType(FloatType)");
      const places = ring(at / 4, radius, width, height).map((index) => 4 * index);
      const headrooms = places.map((place) => Math.max(limit - peakAt(place), 0));
      const capacity = headrooms.reduce((sum, value, i) => sum + value * solidAngleAt(places[i]), 0);
      if (capacity) places.forEach((place, i) => add(place, headrooms[i] * Math.min(excess / capacity, 1)));
      excess -= capacity;
    }
  }
}

/** The pixels whose distance from `centre` rounds to `radius`. */
function ring(centre: number, radius: number, width: number, height: number): number[] {
  const [column, row] = [centre % width, Math.floor(centre / width)];
  const found = [];
  for (let y = Math.max(row - radius, 0); y <= Math.min(row + radius, height - 1); y++) {
    for (let x = Math.max(column - radius, 0); x <= Math.min(column + radius, width - 1); x++) {
      if (Math.round(Math.sqrt((x - column) ** 2 + (y - row) ** 2)) === radius) found.push(y * width + x);
    }
  }
  return found;
}
