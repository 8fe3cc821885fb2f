/** Tables and filters: part 3 of the specification. */

export interface Plane {
  width: number;
  height: number;
  values: Float32Array;
}

export function newPlane(width: number, height: number): Plane {
  return { width, height, values: new Float32Array(width * height) };
}

/** NaN becomes `low`, which keeps the pixels finite after an overflow. */
export function clamp(value: number, low: number, high: number): number {
  return value > low ? (value < high ? value : high) : low;
}

export function table(value: number, entries: Float64Array, start: number, stop: number): number {
  const position = clamp((value - start) / (stop - start), 0, 1) * (entries.length - 1);
  const index = Math.min(position | 0, entries.length - 2);
  return entries[index] + (position - index) * (entries[index + 1] - entries[index]);
}

export function luma(red: number, green: number, blue: number): number {
  return 0.299 * red + 0.587 * green + 0.114 * blue;
}

/** In place. */
export function ycbcrToRgb(planes: Plane[]): void {
  const [first, second, third] = planes.map(({ values }) => values);
  for (let i = 0; i < first.length; i++) {
    const y = first[i];
    const red = y + 1.402 * (third[i] - 128);
    const blue = y + 1.772 * (second[i] - 128);
    first[i] = red;
    second[i] = (y - 0.299 * red - 0.114 * blue) / 0.587;
    third[i] = blue;
  }
}

/** Triangular filters for downsampling by 2 and 4. They are separable, and centred on the output sample. */
export const TENT_2 = Float64Array.of(1, 3, 3, 1).map((weight) => weight / 8);
export const TENT_4 = Float64Array.of(1, 3, 5, 7, 7, 5, 3, 1).map((weight) => weight / 32);
/** Repeating an edge gives the mean of the values that exist, as `box` requires. */
export const BOX_2 = Float64Array.of(0.5, 0.5);

/** The mean and the standard deviation under the filter, downsampled by `factor`. */
export function reduce(
  { width, height, values }: Plane,
  factor: number,
  weights: Float64Array,
): { mean: Plane; spread: Plane } {
  const mean = newPlane(Math.ceil(width / factor), Math.ceil(height / factor));
  const spread = newPlane(mean.width, mean.height);
  const margin = (weights.length - factor) / 2;
  const columns = Int32Array.from({ length: mean.width * factor + 2 * margin }, (_, x) =>
    clamp(x - margin, 0, width - 1),
  );
  // In double precision, a mean of squares less a squared mean is accurate enough.
  const [sums, squares] = [new Float64Array(width), new Float64Array(width)];
  for (let i = 0; i < mean.height; i++) {
    sums.fill(0);
    squares.fill(0);
    weights.forEach((weight, s) => {
      const row = clamp(i * factor - margin + s, 0, height - 1) * width;
      for (let x = 0; x < width; x++) {
        sums[x] += weight * values[row + x];
        squares[x] += weight * values[row + x] * values[row + x];
      }
    });
    for (let j = 0; j < mean.width; j++) {
      let sum = 0;
      let square = 0;
      for (let t = 0; t < weights.length; t++) {
        sum += weights[t] * sums[columns[j * factor + t]];
        square += weights[t] * squares[columns[j * factor + t]];
      }
      mean.values[i * mean.width + j] = sum;
      spread.values[i * mean.width + j] = Math.sqrt(Math.max(square - sum * sum, 0));
    }
  }
  return { mean, spread };
}

export type Enlarge = (small: Plane, factor: number, like: Plane) => Plane;

export const repeat: Enlarge = (small, factor, { width, height }) => {
  const large = newPlane(width, height);
  for (let y = 0; y < height; y++) {
    const row = Math.floor(y / factor) * small.width;
    for (let x = 0; x < width; x++) large.values[y * width + x] = small.values[row + Math.floor(x / factor)];
  }
  return large;
};

export const stretch: Enlarge = (small, factor, { width, height }) => {
  const large = newPlane(width, height);
  const columns = Float64Array.from({ length: width }, (_, x) => clamp((x + 0.5) / factor - 0.5, 0, small.width - 1));
  const line = new Float64Array(small.width + 1);
  for (let y = 0; y < height; y++) {
    const row = clamp((y + 0.5) / factor - 0.5, 0, small.height - 1);
    const above = Math.floor(row) * small.width;
    const below = Math.ceil(row) * small.width;
    const fraction = row % 1;
    for (let x = 0; x < small.width; x++)
      line[x] = (1 - fraction) * small.values[above + x] + fraction * small.values[below + x];
    for (let x = 0; x < width; x++) {
      const left = columns[x] | 0;
      large.values[y * width + x] = line[left] + (columns[x] - left) * (line[left + 1] - line[left]);
    }
  }
  return large;
};
