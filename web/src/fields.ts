import { viewOf } from "./bytes.js";
import { HdrCodecError } from "./error.js";

/** As the low end of a range, this means "above 0". */
export const POSITIVE = Number.MIN_VALUE;

/** Reads the fields of a record or of the profile's tag in turn, and refuses any that is missing, not finite or out of range. */
export class Fields {
  private offset = 0;

  constructor(
    private readonly owner: string,
    private readonly body: Uint8Array,
  ) {}

  require(holds: boolean, field: string): asserts holds {
    if (!holds) throw new HdrCodecError(`${this.owner} has an invalid ${field}`);
  }

  bytes(count = this.body.length - this.offset): Uint8Array {
    if (this.offset + count > this.body.length) throw new HdrCodecError(`${this.owner} is too short`);
    this.offset += count;
    return this.body.subarray(this.offset - count, this.offset);
  }

  flag(): boolean {
    return this.bytes(1)[0] !== 0;
  }

  u8(field: string, low = 0, high = 255): number {
    return this.checked(this.bytes(1)[0], field, low, high);
  }

  u16(): number {
    return viewOf(this.bytes(2)).getUint16(0);
  }

  u32(field: string, low = 0, high = Infinity): number {
    return this.checked(viewOf(this.bytes(4)).getUint32(0), field, low, high);
  }

  f16(field: string, low = -Infinity, high = Infinity): number {
    const bits = this.u16();
    const [exponent, fraction] = [(bits >> 10) & 31, (bits & 1023) / 1024];
    const size = exponent === 31 ? NaN : exponent ? (1 + fraction) * 2 ** (exponent - 15) : fraction * 2 ** -14;
    return this.checked(bits >> 15 ? -size : size, field, low, high);
  }

  f32(field: string, low = -Infinity, high = Infinity): number {
    return this.checked(viewOf(this.bytes(4)).getFloat32(0), field, low, high);
  }

  private checked(value: number, field: string, low: number, high: number): number {
    this.require(Number.isFinite(value) && value >= low && value <= high, field);
    return value;
  }
}

export function several(count: number, read: (index: number) => number): Float64Array {
  return Float64Array.from({ length: count }, (_, index) => read(index));
}
