// Unpacks the pictures that page.py embeds.

/**
 * @typedef {{ caption: string, address: string }} PackedCodes
 * @typedef {object} PackedLight
 * @property {string} caption
 * @property {string[]} strips
 * @property {{ least: number, step: number, top: number } | null} scale of logarithmic codes; see samples.py
 * @property {number} error the most by which a value is off, relatively; 0 if four digits are right
 * @property {number} opaque the stored value of a full alpha
 * @property {string[]} channels the names of the interleaved channels
 * @property {number[]} toRec709 a matrix, row by row
 * @property {boolean} isStraight the colour is yet to be multiplied by alpha
 * @property {boolean} isWhole
 * @property {number} black the value that is shown as black
 * @typedef {{ width: number, height: number, rgb: Float32Array }} Level
 * @typedef {{ caption: string, image: HTMLImageElement }} Codes
 * @typedef {PackedLight & { values: Float32Array, levels: Level[] }} Light each level is half the size of the last
 */

/** @param {PackedCodes} packed @returns {Promise<Codes>} */
export async function unpackCodes({ caption, address }) {
  const image = new Image();
  await new Promise((resolve, reject) => Object.assign(image, { onload: resolve, onerror: reject, src: address }));
  return { caption, image };
}

/** @param {PackedLight} packed @param {number} width @param {number} height @returns {Promise<Light>} */
export async function unpackLight(packed, width, height) {
  const stride = packed.channels.length;
  const [values, valueOf] = [new Float32Array(width * height * stride), decoderOf(packed.scale)];
  let start = 0;
  for (const strip of packed.strips) {
    const codes = await inflated(strip);
    const count = codes.length / stride;
    restore(codes, count, width);
    packed.channels.forEach((name, channel) => {
      const [plane, unit] = [codes.subarray(channel * count), name === "A" ? packed.opaque : 1];
      const green = stride >= 3 && (channel === 0 || channel === 2) ? codes.subarray(count) : undefined;
      for (let i = 0; i < count; i++) {
        values[start + i * stride + channel] = valueOf(plane[i] + (green ? green[i] : 0)) / unit;
      }
    });
    start += codes.length;
  }
  return { ...packed, values, levels: levelsOf({ width, height, rgb: shownLight(packed, values) }) };
}

/** One channel alone, as grey. @param {Light} light @param {number} channel @returns {Level[]} */
export function channelLevels({ channels, values, levels, black }, channel) {
  const rgb = new Float32Array(levels[0].rgb.length);
  const isAlpha = channels[channel] === "A";
  for (let from = channel, to = 0; from < values.length; from += channels.length, to += 3) {
    // Alpha is shown as paint programs show it, with a half as mid-grey.
    const value = isAlpha ? Math.max(values[from], 0) ** 2.2 : values[from] - black;
    rgb[to] = rgb[to + 1] = rgb[to + 2] = Math.min(Math.max(value || 0, 0), 1e36);
  }
  return levelsOf({ ...levels[0], rgb });
}

/** @param {Level} level */
function levelsOf(level) {
  const levels = [level];
  while (Math.max(level.width, level.height) > 64) levels.push((level = halved(level)));
  return levels;
}

/** @param {PackedLight["scale"]} scale @returns {(code: number) => number} */
function decoderOf(scale) {
  if (!scale) return (code) => code;
  const table = Float32Array.from({ length: scale.top + 3 }, (_, code) =>
    Math.min(2 ** (scale.least + (code - 1) * scale.step), 3.4028234e38),
  );
  [table[0], table[scale.top + 1], table[scale.top + 2]] = [0, Infinity, NaN];
  return (code) => (code < 0 ? -table[-code] : table[code]);
}

/** The signed numbers whose four byte planes were deflated. @param {string} text */
async function inflated(text) {
  const characters = atob(text);
  const deflated = new Uint8Array(characters.length);
  for (let i = 0; i < deflated.length; i++) deflated[i] = characters.charCodeAt(i);
  const stream = new Blob([deflated]).stream().pipeThrough(new DecompressionStream("deflate"));
  const bytes = new Uint8Array(await new Response(stream).arrayBuffer());
  const count = bytes.length / 4;
  const numbers = new Int32Array(count);
  for (let i = 0; i < count; i++) {
    const unsigned = bytes[i] | (bytes[count + i] << 8) | (bytes[2 * count + i] << 16) | (bytes[3 * count + i] << 24);
    numbers[i] = (unsigned >>> 1) ^ -(unsigned & 1);
  }
  return numbers;
}

/**
 * Adds JPEG-LS's prediction to each plane, in place.
 * @param {Int32Array} codes @param {number} count of a plane @param {number} width
 */
function restore(codes, count, width) {
  for (let row = 0; row < codes.length; row += width) {
    let [left, corner] = [0, 0];
    for (let at = row; at < row + width; at++) {
      const above = row % count ? codes[at - width] : 0;
      left = codes[at] += Math.min(Math.max(left + above - corner, Math.min(left, above)), Math.max(left, above));
      corner = above;
    }
  }
}

/** Finite Rec.709 light, over black. @param {PackedLight} packed @param {Float32Array} values */
function shownLight({ channels, toRec709, isStraight, black }, values) {
  const stride = channels.length;
  const next = stride < 3 ? 0 : 1;
  const rgb = new Float32Array((3 * values.length) / stride);
  const matrix = Float64Array.from(toRec709);
  const finite = (/** @type {number} */ value) => Math.min(Math.max(value - black || 0, -1e36), 1e36);
  for (let from = 0, to = 0; from < values.length; from += stride, to += 3) {
    const alpha = isStraight ? values[from + stride - 1] || 0 : 1;
    const red = finite(values[from]);
    const green = finite(values[from + next]);
    const blue = finite(values[from + 2 * next]);
    for (let row = 0; row < 3; row++) {
      rgb[to + row] = alpha * (matrix[3 * row] * red + matrix[3 * row + 1] * green + matrix[3 * row + 2] * blue);
    }
  }
  return rgb;
}

/** Averaging light, not codes, keeps small lamps bright. @param {Level} level @returns {Level} */
function halved({ width, height, rgb }) {
  const [across, down] = [Math.ceil(width / 2), Math.ceil(height / 2)];
  const small = new Float32Array(3 * across * down);
  for (let y = 0; y < down; y++) {
    const below = 2 * y + 1 < height ? 3 * width : 0;
    for (let x = 0; x < across; x++) {
      const right = 2 * x + 1 < width ? 3 : 0;
      for (let channel = 0; channel < 3; channel++) {
        const at = 6 * (y * width + x) + channel;
        small[3 * (y * across + x) + channel] =
          (rgb[at] + rgb[at + right] + rgb[at + below] + rgb[at + below + right]) / 4;
      }
    }
  }
  return { width: across, height: down, rgb: small };
}

/** @param {Float32Array} rgb @param {number} at */
export function stopsAt(rgb, at) {
  return Math.log2(Math.max(0.2126 * rgb[at] + 0.7152 * rgb[at + 1] + 0.0722 * rgb[at + 2], 0));
}
