/** The codecs that let zarrita read and write imgz's Zarr stores. */

import { decode, encode, ImgzError, type Options, type Values } from "./index.js";
import { bytesOf, sizeOf } from "./values.js";

interface Configuration {
  level?: number;
  max_error?: number;
  keep_bits?: number;
  exact?: number[];
}

interface Meta {
  dataType: string;
  shape: number[];
  fillValue?: unknown;
}

interface Chunk {
  data: ArrayBufferView;
  shape: number[];
  stride: number[];
}

/** What is needed of zarrita's `registry`. */
export interface Registry {
  get(name: string): unknown;
  set(name: string, load: () => never): unknown;
}

type Plain = { decode(bytes: Uint8Array): Chunk };
type PlainMaker = { fromConfig(configuration: object, meta: Meta): Plain };

/** Zarr's `float32` is numpy's `<f4`. */
function dtypeFor(dataType: string): string {
  return dataType === "bool" ? "|b1" : `<${dataType[0]}${Number(dataType.replace(/\D/g, "")) / 8}`;
}

async function decoded(bytes: Uint8Array): Promise<{ plain: Uint8Array; dtype: string }> {
  const { data, dtype } = await decode(bytes);
  return { plain: bytesOf(data), dtype };
}

/** Zarr format 3. zarrita's own `bytes` codec makes its kinds of typed array. */
function serializer(Bytes: PlainMaker, given: Configuration | undefined, meta: Meta): object {
  const [bytes, dtype] = [Bytes.fromConfig({ endian: "little" }, meta), dtypeFor(meta.dataType)];
  const exact = [...(given?.exact ?? []), Number(meta.fillValue ?? 0)];
  const options: Options = {
    level: given?.level,
    maxError: given?.max_error,
    keepBits: given?.keep_bits,
    exact,
    stableRewrites: true,
  };
  return {
    kind: "array_to_bytes",
    encode({ data }: Chunk): Promise<Uint8Array> {
      return encode(
        { data: new Uint8Array(data.buffer) as Values, shape: meta.shape, dtype },
        options,
      );
    },
    async decode(coded: Uint8Array): Promise<Chunk> {
      const { plain } = await decoded(coded);
      if (plain.length === meta.shape.reduce((size, len) => size * len, sizeOf(dtype)))
        return bytes.decode(plain);
      throw new ImgzError("corrupt", "the chunk does not belong to this array");
    },
  };
}

/** Zarr format 2, where a compressor gives bytes in the array's own order. */
const compressor = {
  kind: "bytes_to_bytes",
  encode(): never {
    throw new ImgzError("unsupported", "only stores of Zarr format 3 can be written");
  },
  async decode(coded: Uint8Array): Promise<Uint8Array> {
    const { plain, dtype } = await decoded(coded);
    const size = sizeOf(dtype);
    for (let at = 0; dtype[0] === ">" && at < plain.length; at += size)
      plain.subarray(at, at + size).reverse();
    return plain;
  },
};

/** Call it once, as `register(zarr.registry)`. */
export function register(registry: Registry): void {
  const load = async (): Promise<object> => {
    const Bytes = await (registry.get("bytes") as () => Promise<PlainMaker>)();
    return {
      fromConfig: (given: Configuration | undefined, meta: Meta) => serializer(Bytes, given, meta),
    };
  };
  registry.set("imgz", load as () => never);
  registry.set("numcodecs.imgz", () => ({ fromConfig: () => compressor }) as never);
}
