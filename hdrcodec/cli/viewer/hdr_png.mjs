// Makes a PQ PNG of some light. Browsers show such a picture in HDR, where few do so for a canvas.

const WHITE_NITS = 203;
const PQ_STEPS = 1 << 16;
const TO_REC2020 = [0.627404, 0.329283, 0.043313, 0.069097, 0.91954, 0.011362, 0.016391, 0.088013, 0.895595];
const MOST_STORED = 65535;

/** 16-bit codes, by the square root of the light's share of 10,000 cd/m2. */
const PQ = Uint16Array.from({ length: PQ_STEPS + 1 }, (_, step) => {
  const power = (step / PQ_STEPS) ** (2 * 0.1593017578125);
  return Math.round(65535 * ((0.8359375 + 18.8515625 * power) / (1 + 18.6875 * power)) ** 78.84375);
});
const CRC = Int32Array.from({ length: 256 }, (_, byte) => {
  for (let bit = 0; bit < 8; bit++) byte = byte & 1 ? 0xedb88320 ^ (byte >>> 1) : byte >>> 1;
  return byte;
});

/**
 * @param {Float32Array[]} rows of Rec.709 light
 * @param {number} exposure in stops
 * @param {number} headroom the stops above SDR white at which it is clipped
 */
export function hdrPng(rows, exposure, headroom) {
  const peak = Math.min(WHITE_NITS * 2 ** headroom, 10000);
  const matrix = Float64Array.from(TO_REC2020, (weight) => (weight * WHITE_NITS * 2 ** exposure) / 10000);
  const samples = new Uint8Array(rows.length * (1 + 2 * rows[0].length));
  let to = 0;
  for (const rgb of rows) {
    to++; // the row has no filter
    for (let from = 0; from < rgb.length; from += 3) {
      for (let at = 0; at < 9; at += 3) {
        const light = matrix[at] * rgb[from] + matrix[at + 1] * rgb[from + 1] + matrix[at + 2] * rgb[from + 2];
        const code = PQ[(PQ_STEPS * Math.sqrt(Math.min(Math.max(light, 0), peak / 10000)) + 0.5) | 0];
        samples[to++] = code >> 8;
        samples[to++] = code;
      }
    }
  }
  const parts = [
    Uint8Array.of(137, 80, 78, 71, 13, 10, 26, 10),
    ...chunk("IHDR", Uint8Array.of(...words(rows[0].length / 3, rows.length), 16, 2, 0, 0, 0)),
    ...chunk("cICP", Uint8Array.of(9, 16, 0, 1)),
    // With the peak stated, a screen that has this headroom shows the light unchanged.
    ...chunk("cLLI", words(peak * 10000, 0)),
    ...chunk("IDAT", stored(samples)),
    ...chunk("IEND", new Uint8Array()),
  ];
  return new Blob(parts, { type: "image/png" });
}

/** @param {number[]} numbers */
function words(...numbers) {
  return Uint8Array.from(numbers.flatMap((number) => [number >>> 24, number >>> 16, number >>> 8, number]));
}

/** @param {string} kind @param {Uint8Array<ArrayBuffer>} body */
function chunk(kind, body) {
  const name = Uint8Array.from(kind, (letter) => letter.charCodeAt(0));
  let crc = -1;
  for (const bytes of [name, body]) {
    for (let i = 0; i < bytes.length; i++) crc = CRC[(crc ^ bytes[i]) & 255] ^ (crc >>> 8);
  }
  return [words(body.length), name, body, words(~crc)];
}

/** A zlib stream without compression, which would take longer than the drawing. @param {Uint8Array} bytes */
function stored(bytes) {
  const out = new Uint8Array(6 + bytes.length + 5 * Math.ceil(bytes.length / MOST_STORED));
  let [to, sum, sumOfSums] = [2, 1, 0];
  out.set([0x78, 1]);
  for (let from = 0; from < bytes.length; from += MOST_STORED) {
    const block = bytes.subarray(from, from + MOST_STORED);
    const size = block.length;
    out.set([Number(from + size === bytes.length), size, size >> 8, ~size, ~size >> 8], to);
    out.set(block, to + 5);
    to += 5 + size;
    for (let i = 0; i < size; i++) sumOfSums += sum += block[i];
    [sum, sumOfSums] = [sum % 65521, sumOfSums % 65521];
  }
  out.set(words((sumOfSums << 16) | sum), to);
  return out;
}
