/** Whole arrays and files, coded without waiting. */

import type { Instance, Source } from "./module.js";
import { bytesOf, checkWhole, dtypeOf, type Values } from "./values.js";

export interface Options {
  /** From 1, the fastest, to 9, the smallest. The default is 3. */
  level?: number;
  /** How far a value may move. The default, 0, is lossless. */
  maxError?: number;
  /** Or the bits of mantissa that floats keep. */
  keepBits?: number;
  /** Values that stay as they are under a bound. */
  exact?: number[];
  /** Keeps the error from growing when decoded values are encoded again. */
  stableRewrites?: boolean;
}

function apply(
  instance: Instance,
  { level = 3, maxError = 0, keepBits, exact = [], stableRewrites = false }: Options,
): void {
  instance.renew();
  instance.call("set", 1, level);
  instance.call("set", 3, maxError);
  if (keepBits !== undefined) instance.call("set", 4, keepBits);
  for (const value of exact) instance.call("set", 5, value);
  instance.call("set", 6, Number(stableRewrites));
}

export function encodeArray(
  instance: Instance,
  data: Values,
  shape: number[],
  dtype: string | undefined,
  options: Options,
): Uint8Array<ArrayBuffer> {
  apply(instance, options);
  return instance.scope((scope) => {
    const name = scope.bytes(
      new TextEncoder().encode(`${(dtype ?? dtypeOf(data)).replace(">", "<")}\0`),
    );
    const [lens, values] = [
      scope.words(...checkWhole("the shape", shape)),
      scope.bytes(bytesOf(data)),
    ];
    // A tile adds a few bytes, and none is small unless it is the only one.
    const room = data.byteLength + Math.ceil(data.byteLength / 64) + 2048;
    const [out, written] = [scope.room(room), scope.words(0)];
    instance.call(
      "encode_array",
      name,
      lens,
      shape.length,
      values,
      data.byteLength,
      out,
      room,
      written,
    );
    return instance.view(out, instance.wordsAt(written, 1)[0]).slice();
  });
}

/** The result, in pieces. */
export function convert(
  instance: Instance,
  way: "compress" | "restore",
  source: Source,
  options: Options = {},
): Uint8Array<ArrayBuffer>[] {
  const pieces: Uint8Array<ArrayBuffer>[] = [];
  apply(instance, options);
  instance.sink = (bytes) => pieces.push(bytes.slice());
  try {
    instance.scope((scope) =>
      instance.call(
        `${way}_stream`,
        instance.lend(scope, source),
        scope.words(instance.raw("host_write"), 0),
      ),
    );
  } finally {
    instance.source = instance.sink = undefined;
  }
  return pieces;
}
