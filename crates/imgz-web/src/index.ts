/** Reads and writes imgz archives, in browsers and Node. */

import { convert, encodeArray, type Options } from "./coding.js";
import { Instance, type Source } from "./module.js";
import {
  type Choice,
  type Listing,
  type Picture,
  Reader,
  type Region,
  type Window,
} from "./reader.js";
import { Distant, inMemory } from "./sources.js";
import type { NdArray, Values } from "./values.js";

export { ImgzError } from "./module.js";
export type { Choice, Listing, NdArray, Options, Picture, Region, Values, Window };

let compiled: Promise<WebAssembly.Module> | undefined;
let shared: Instance | undefined;

/** Gives the module's bytes, where `imgz.wasm` does not lie beside this file. */
export function useModule(wasm: BufferSource | WebAssembly.Module): void {
  compiled = wasm instanceof WebAssembly.Module ? Promise.resolve(wasm) : WebAssembly.compile(wasm);
  shared = undefined;
}

async function load(): Promise<WebAssembly.Module> {
  const url = new URL("./imgz.wasm", import.meta.url);
  // By a variable, so that bundlers for browsers do not look for it.
  const files = "node:fs/promises";
  if (url.protocol === "file:")
    return WebAssembly.compile(
      await (await import(/* webpackIgnore: true */ /* @vite-ignore */ files)).readFile(url),
    );
  return WebAssembly.compile(await (await fetch(url)).arrayBuffer());
}

async function fresh(): Promise<Instance> {
  compiled ??= load();
  return Instance.of(await compiled);
}

/** Calls that leave nothing behind share one instance. */
async function idle(): Promise<Instance> {
  if (!shared || shared.isBroken) shared = await fresh();
  return shared;
}

function joined(pieces: Uint8Array[]): Uint8Array<ArrayBuffer> {
  const whole = new Uint8Array(pieces.reduce((size, piece) => size + piece.length, 0));
  let at = 0;
  for (const piece of pieces) {
    whole.set(piece, at);
    at += piece.length;
  }
  return whole;
}

/** Compresses an array. Its `dtype` is by default that of its typed array. */
export async function encode(
  array: { data: Values; shape: number[]; dtype?: string },
  options: Options = {},
): Promise<Uint8Array<ArrayBuffer>> {
  return encodeArray(await idle(), array.data, array.shape, array.dtype, options);
}

/** An encoded array, or the picture in a compressed file as its format's usual reader gives it. */
export async function decode(bytes: Uint8Array): Promise<NdArray> {
  return new Reader(await idle(), inMemory(bytes)).read();
}

/** Compresses any file. */
export async function compress(
  file: Uint8Array,
  options: Options = {},
): Promise<Uint8Array<ArrayBuffer>> {
  return joined(convert(await idle(), "compress", inMemory(file), options));
}

/** Gives the file back, and checks every byte. */
export async function restore(archive: Uint8Array): Promise<Uint8Array<ArrayBuffer>> {
  return joined(convert(await idle(), "restore", inMemory(archive)));
}

/** An archive, of which only the parts that are asked for are fetched and decoded. */
export interface Archive {
  list(): Promise<Listing>;
  /** Chooses the picture that the calls below read. Until then it is the first. */
  select(choice?: Choice): Promise<Picture>;
  /** The values within a start and an end on each axis. Axes that are left out are whole. */
  read(ranges?: [start: number, end: number][]): Promise<NdArray>;
  /** The values of a rectangle in one frame, as rows, columns and channels. */
  readRegion(region: Region): Promise<NdArray>;
  /** The file's own window for a frame, or one that stretches its values. */
  window(frame?: number): Promise<Window>;
  /** A rectangle as a viewer shows it, in the bytes that `ImageData` takes. */
  view(region: Region, window?: Window): Promise<Uint8ClampedArray<ArrayBuffer>>;
}

/** A URL is read by range requests, with `init` as `fetch` takes it. */
export async function open(
  archive: Uint8Array | Blob | string | URL,
  init?: RequestInit,
): Promise<Archive> {
  let source: Source;
  if (archive instanceof Blob) source = Distant.ofBlob(archive);
  else if (typeof archive === "string" || archive instanceof URL)
    source = await Distant.ofUrl(archive, init);
  else source = inMemory(archive);
  const reader = new Reader(await fresh(), source);
  const run = async <T>(work: () => T): Promise<T> =>
    source instanceof Distant ? source.run(work) : work();
  return {
    list: () => run(() => reader.list()),
    select: (choice) => run(() => reader.select(choice)),
    read: (ranges) => run(() => reader.read(ranges)),
    readRegion: (region) => run(() => reader.readRegion(region)),
    window: (frame) => run(() => reader.window(frame)),
    view: (region, window) => run(() => reader.view(region, window)),
  };
}
