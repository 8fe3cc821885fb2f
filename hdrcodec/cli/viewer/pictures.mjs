// Unpacks the pictures that page.py embeds.

/**
 * @typedef {{ caption: string, png: string }} PackedCodes
 * @typedef {object} PackedLight
 * @property {string} caption
 * @property {string} samples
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
export async function unpackCodes({ caption, png }) {
  const image = new Image();
  await new Promise((resolve, reject) =>
    Object.assign(image, { onload: resolve, onerror: reject, src: `data:image/png;base64,${png}` }),
  );
  return { caption, image };
}

/** @param {PackedLight} packed @param {number} width @param {number} height @returns {Promise<Light>} */
export async function unpackLight(packed, width, height) {
  const values = await floatsOf(packed.samples, packed.channels.length);
  /** @type {Level} */
  let level = { width, height, rgb: shownLight(packed, values) };
  const levels = [level];
  while (Math.max(level.width, level.height) > 64) levels.push((level = halved(level)));
  return { ...packed, values, levels };
}

/** @param {string} text @param {number} channels */
async function floatsOf(text, channels) {
  const characters = atob(text);
  const deflated = new Uint8Array(characters.length);
  for (let i = 0; i < deflated.length; i++) deflated[i] = characters.charCodeAt(i);
  const stream = new Blob([deflated]).stream().pipeThrough(new DecompressionStream("deflate"));
  const bytes = new Uint8Array(await new Response(stream).arrayBuffer());
  const count = bytes.length / 4;
  const bits = new Uint32Array(count);
  for (let i = 0; i < count; i++) {
    const change = bytes[i] | (bytes[count + i] << 8) | (bytes[2 * count + i] << 16) | (bytes[3 * count + i] << 24);
    bits[i] = i < channels ? change : bits[i - channels] + change;
  }
  return new Float32Array(bits.buffer);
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
