/** All of the viewer's work with imgz, away from the page. */

import { convert } from "../src/coding.js";
import { ImgzError, Instance, type Source } from "../src/module.js";
import { type Choice, type Listing, type Picture, Reader, type Window } from "../src/reader.js";

/** The module, gzipped and in base 64. The build puts it here. */
declare const WASM: string;
declare class FileReaderSync {
  readAsArrayBuffer(blob: Blob): ArrayBuffer;
}

/** Phones draw no larger canvas, so larger pictures are thinned. */
const MOST_PIXELS = 16e6;
const MOST_SIDE = 16e3;
const BAND_PIXELS = 4e6;
const READ_AHEAD = 256 << 10;

export type Request = { id: number; task: keyof Tasks; values: unknown[] };
export type Reply =
  { progress: number } | { id: number; result: unknown } | { id: number; error: string };
export type Tasks = typeof tasks;

const compiled: Promise<WebAssembly.Module> = (async () => {
  const packed = new Blob([Uint8Array.from(atob(WASM), (letter) => letter.charCodeAt(0))]);
  return WebAssembly.compile(
    await new Response(packed.stream().pipeThrough(new DecompressionStream("gzip"))).arrayBuffer(),
  );
})();
let opened: { reader: Reader; picture?: Picture } | undefined;

function reply(message: Reply): void {
  postMessage(message);
}

/** `onRead` learns how far the reading has come, from 0 to 1. */
function sourceOf(blob: Blob, onRead?: (share: number) => void): Source {
  let [start, held, furthest] = [0, new Uint8Array(), 0];
  return {
    size: blob.size,
    read(offset: number, into: Uint8Array): void {
      if (offset < start || offset + into.length > start + held.length) {
        const part = blob.slice(offset, offset + Math.max(into.length, READ_AHEAD));
        [start, held] = [offset, new Uint8Array(new FileReaderSync().readAsArrayBuffer(part))];
        furthest = Math.min(blob.size, furthest + held.length);
        onRead?.(furthest / blob.size);
      }
      into.set(held.subarray(offset - start, offset - start + into.length));
    },
  };
}

function current(): { reader: Reader; picture?: Picture } {
  if (!opened) throw new ImgzError("invalid", "no archive is open");
  return opened;
}

const tasks = {
  async convert(way: "compress" | "restore", blob: Blob): Promise<Blob> {
    const source = sourceOf(blob, (progress) => reply({ progress }));
    // Without a type, a browser would guess one and add its suffix to the name.
    return new Blob(convert(await Instance.of(await compiled), way, source), {
      type: "application/octet-stream",
    });
  },

  async open(blob: Blob): Promise<Listing> {
    opened = { reader: new Reader(await Instance.of(await compiled), sourceOf(blob)) };
    return opened.reader.list();
  },

  select(choice: Choice): Picture {
    const picture = current().reader.select(choice);
    current().picture = picture;
    return picture;
  },

  /** Without a window, the frame's own is taken. */
  draw(frame: number, given?: Window): { image: ImageData; window: Window } {
    const { reader, picture = reader.select() } = current();
    const { width, height } = picture.raster;
    const window = given ?? reader.window(frame);
    const step = Math.ceil(
      Math.max(Math.sqrt((width * height) / MOST_PIXELS), width / MOST_SIDE, height / MOST_SIDE),
    );
    const image = new ImageData(Math.ceil(width / step), Math.ceil(height / step));
    const [pixels, rows] = [
      new Uint32Array(image.data.buffer),
      step * Math.ceil(BAND_PIXELS / width / step),
    ];
    for (let top = 0, at = 0; top < height; top += rows) {
      reply({ progress: top / height });
      const region = { x: 0, y: top, width, height: Math.min(rows, height - top), frame };
      const band = new Uint32Array(reader.view(region, window).buffer);
      for (let y = 0; y < region.height; y += step) {
        for (let x = 0; x < width; x += step) pixels[at++] = band[y * width + x];
      }
    }
    return { image, window };
  },

  sample(x: number, y: number, frame: number): (number | bigint)[] {
    const { data, dtype } = current().reader.readRegion({ x, y, width: 1, height: 1, frame });
    return dtype.endsWith("f2") ? Array.from(data as Uint16Array, fromHalf) : [...data];
  },
};

function fromHalf(bits: number): number {
  const [exponent, fraction] = [(bits >> 10) & 31, (bits & 1023) / 1024];
  const special = fraction ? Number.NaN : Number.POSITIVE_INFINITY;
  const size =
    exponent === 31
      ? special
      : (Math.sign(exponent) + fraction) * 2 ** (Math.max(exponent, 1) - 15);
  return bits >> 15 ? -size : size;
}

self.onmessage = async ({ data: { id, task, values } }: MessageEvent<Request>): Promise<void> => {
  try {
    reply({ id, result: await (tasks[task] as (...values: unknown[]) => unknown)(...values) });
  } catch (error) {
    reply({ id, error: error instanceof Error ? error.message : String(error) });
  }
};
