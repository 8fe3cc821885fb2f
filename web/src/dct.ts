/** The orthonormal DCT-II of an 8 by 8 block, in place. Each pass splits a line into its even and odd halves. */

const cosine = (k: number): number => Math.cos((k * Math.PI) / 16) / 2;
const C1 = cosine(1),
  C2 = cosine(2),
  C3 = cosine(3),
  C4 = cosine(4),
  C5 = cosine(5),
  C6 = cosine(6),
  C7 = cosine(7);

export function forwardDct(block: Float64Array): void {
  for (let line = 0; line < 8; line++) forwardLine(block, 8 * line, 1);
  for (let line = 0; line < 8; line++) forwardLine(block, line, 8);
}

export function inverseDct(block: Float64Array): void {
  for (let line = 0; line < 8; line++) inverseLine(block, 8 * line, 1);
  for (let line = 0; line < 8; line++) inverseLine(block, line, 8);
}

/** The reference decoder's weights of each coefficient in a line's first four samples, with 13 fractional bits. */
// prettier-ignore
const INTEGER_BASIS = Int32Array.of(
  8192, 11363,  10703,   9633,  8192,   6437,   4433,   2260,
  8192,  9633,   4433,  -2259, -8192, -11362, -10704,  -6436,
  8192,  6437,  -4433, -11362, -8192,   2261,  10704,   9633,
  8192,  2260, -10703,  -6436,  8192,   9633,  -4433, -11363,
);
const coefficients = new Float64Array(8);

/** Gives the same integers as libjpeg's accurate integer transform, which keeps 2 more bits between its passes. */
export function integerInverseDct(block: Float64Array): void {
  for (let line = 0; line < 8; line++) integerInverseLine(block, line, 8, 2 ** -11);
  for (let line = 0; line < 8; line++) integerInverseLine(block, 8 * line, 1, 2 ** -18);
}

function integerInverseLine(v: Float64Array, at: number, step: number, scale: number): void {
  for (let k = 0; k < 8; k++) coefficients[k] = v[at + k * step];
  for (let x = 0; x < 4; x++) {
    let even = 0;
    let odd = 0;
    for (let k = 0; k < 8; k += 2) {
      even += INTEGER_BASIS[8 * x + k] * coefficients[k];
      odd += INTEGER_BASIS[8 * x + k + 1] * coefficients[k + 1];
    }
    v[at + x * step] = Math.floor((even + odd) * scale + 0.5);
    v[at + (7 - x) * step] = Math.floor((even - odd) * scale + 0.5);
  }
}

// prettier-ignore
function forwardLine(v: Float64Array, at: number, step: number): void {
  const x0 = v[at], x1 = v[at + step], x2 = v[at + 2 * step], x3 = v[at + 3 * step];
  const x4 = v[at + 4 * step], x5 = v[at + 5 * step], x6 = v[at + 6 * step], x7 = v[at + 7 * step];
  const even0 = x0 + x7, even1 = x1 + x6, even2 = x2 + x5, even3 = x3 + x4;
  const odd0 = x0 - x7, odd1 = x1 - x6, odd2 = x2 - x5, odd3 = x3 - x4;
  v[at] = C4 * (even0 + even1 + even2 + even3);
  v[at + 2 * step] = C2 * (even0 - even3) + C6 * (even1 - even2);
  v[at + 4 * step] = C4 * (even0 - even1 - even2 + even3);
  v[at + 6 * step] = C6 * (even0 - even3) - C2 * (even1 - even2);
  v[at + step] = C1 * odd0 + C3 * odd1 + C5 * odd2 + C7 * odd3;
  v[at + 3 * step] = C3 * odd0 - C7 * odd1 - C1 * odd2 - C5 * odd3;
  v[at + 5 * step] = C5 * odd0 - C1 * odd1 + C7 * odd2 + C3 * odd3;
  v[at + 7 * step] = C7 * odd0 - C5 * odd1 + C3 * odd2 - C1 * odd3;
}

// prettier-ignore
function inverseLine(v: Float64Array, at: number, step: number): void {
  const c0 = v[at], c1 = v[at + step], c2 = v[at + 2 * step], c3 = v[at + 3 * step];
  const c4 = v[at + 4 * step], c5 = v[at + 5 * step], c6 = v[at + 6 * step], c7 = v[at + 7 * step];
  const outer = C4 * (c0 + c4), inner = C4 * (c0 - c4), outerSlope = C2 * c2 + C6 * c6, innerSlope = C6 * c2 - C2 * c6;
  const even0 = outer + outerSlope, even1 = inner + innerSlope, even2 = inner - innerSlope, even3 = outer - outerSlope;
  const odd0 = C1 * c1 + C3 * c3 + C5 * c5 + C7 * c7;
  const odd1 = C3 * c1 - C7 * c3 - C1 * c5 - C5 * c7;
  const odd2 = C5 * c1 - C1 * c3 + C7 * c5 + C3 * c7;
  const odd3 = C7 * c1 - C5 * c3 + C3 * c5 - C1 * c7;
  v[at] = even0 + odd0;            v[at + 7 * step] = even0 - odd0;
  v[at + step] = even1 + odd1;     v[at + 6 * step] = even1 - odd1;
  v[at + 2 * step] = even2 + odd2; v[at + 5 * step] = even2 - odd2;
  v[at + 3 * step] = even3 + odd3; v[at + 4 * step] = even3 - odd3;
}
