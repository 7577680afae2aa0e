/** Arrays of numbers, and numpy's names for their types. */

import { ImgzError } from "./module.js";

export type Values =
  | Uint8Array
  | Int8Array
  | Uint16Array
  | Int16Array
  | Uint32Array
  | Int32Array
  | BigUint64Array
  | BigInt64Array
  | Float32Array
  | Float64Array;

/** An array with its last axis fastest. Halves come as their bits, and a complex value as two. */
export interface NdArray {
  data: Values;
  shape: number[];
  /** Such as `<u2` or `<f4`. `data` is little-endian whatever this says. */
  dtype: string;
}

type Maker = { new (buffer: ArrayBuffer): Values; BYTES_PER_ELEMENT: number };

/** The first name of each typed array is the one that it is encoded as. */
const MAKERS: Record<string, Maker> = {
  u1: Uint8Array,
  i1: Int8Array,
  u2: Uint16Array,
  i2: Int16Array,
  u4: Uint32Array,
  i4: Int32Array,
  u8: BigUint64Array,
  i8: BigInt64Array,
  f4: Float32Array,
  f8: Float64Array,
  b1: Uint8Array,
  f2: Uint16Array,
  c8: Float32Array,
  c16: Float64Array,
  M8: BigInt64Array,
  m8: BigInt64Array,
};

function kindOf(dtype: string): string {
  return dtype.replace(/^[<>|]|\[.*/g, "");
}

export function sizeOf(dtype: string): number {
  return Number(kindOf(dtype).slice(1));
}

export function valuesOf(dtype: string, buffer: ArrayBuffer): Values {
  return new MAKERS[kindOf(dtype)](buffer);
}

export function dtypeOf(data: Values): string {
  const kind = Object.keys(MAKERS).find((kind) => data instanceof MAKERS[kind]);
  if (!kind) throw new ImgzError("invalid", "the data must be a typed array of integers or floats");
  return `<${kind}`;
}

export function bytesOf(data: ArrayBufferView): Uint8Array {
  return new Uint8Array(data.buffer, data.byteOffset, data.byteLength);
}

/** The module would take any other number for some whole one. */
export function checkWhole(name: string, numbers: number[]): number[] {
  if (numbers.every((number) => number === number >>> 0)) return numbers;
  throw new ImgzError(
    "invalid",
    `${name} must be whole numbers that are not negative, not ${numbers}`,
  );
}
