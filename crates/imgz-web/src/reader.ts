/** An archive and one of its pictures, read without waiting. */

import type { Instance, Source } from "./module.js";
import { checkWhole, type NdArray, sizeOf, valuesOf } from "./values.js";

export interface Listing {
  /** As in the reports of the command. */
  report: {
    file_bytes: number;
    archive_bytes: number;
    format: string;
    promise: string;
    max_error: number | null;
    keep_bits: number | null;
    [more: string]: unknown;
  };
  members: { name: string; kind: string; size: number }[];
}

export interface Choice {
  /** The index of a member in the listing. */
  member?: number;
  series?: number;
  overview?: number;
}

export interface Picture {
  name: string | null;
  dtype: string;
  shape: number[];
  axes: string[];
  chunks: number[];
  spacing: (number | null)[];
  units: (string | null)[];
  scale: number;
  offset: number;
  colour: string;
  /** How a viewer turns it, from 1 to 8 as in Exif. */
  orientation: number;
  series_count: number;
  overview_count: number;
  header: Record<string, unknown>;
  /** The same values as frames of rows of pixels. */
  raster: { width: number; height: number; channels: number; frames: number };
}

export interface Region {
  x: number;
  y: number;
  width: number;
  height: number;
  frame?: number;
}

/** The values that show as black and as white. A picture that shows as it is has none. */
export type Window = [black: number, white: number] | null;

function fields({ x, y, frame = 0, width, height }: Region): number[] {
  return checkWhole("a region's sides", [x, y, frame, width, height, 1]);
}

export class Reader {
  readonly #instance: Instance;
  #picture: Picture | undefined;

  constructor(instance: Instance, source: Source) {
    this.#instance = instance;
    instance.scope((scope) => instance.call("open", instance.lend(scope, source)));
  }

  list(): Listing {
    const instance = this.#instance;
    return instance.scope((scope) => {
      const text = scope.words(0);
      instance.call("list", text);
      return JSON.parse(instance.text(instance.wordsAt(text, 1)[0]));
    });
  }

  /** Chooses the picture that the other calls read. Until then it is the first. */
  select({ member, series = 0, overview = 0 }: Choice = {}): Picture {
    const instance = this.#instance;
    checkWhole("the member, series and overview", [member ?? 0, series, overview]);
    return instance.scope((scope) => {
      const out = scope.room(4 * 6);
      instance.call("select", member ?? -1, series, overview, out, out + 4 * 5);
      const [width, height, channels, frames, , text] = instance.wordsAt(out, 6);
      const picture: Picture = {
        ...JSON.parse(instance.text(text)),
        raster: { width, height, channels, frames },
      };
      this.#picture = picture;
      return picture;
    });
  }

  /** The values within a start and an end on each axis. Axes that are left out are whole. */
  read(ranges: [start: number, end: number][] = []): NdArray {
    const { shape: lens, dtype } = this.#picture ?? this.select();
    const all = [...ranges, ...lens.slice(ranges.length).map((len) => [0, len])];
    const [starts, ends] = [0, 1].map((side) =>
      checkWhole(
        "the ranges",
        all.map((range) => range[side]),
      ),
    );
    const shape = all.map(([start, end]) => Math.max(0, end - start));
    const size = shape.reduce((size, len) => size * len, sizeOf(dtype));
    const buffer = this.#filled("read_axes", size, (words) => [
      words(...starts),
      words(...ends),
      all.length,
    ]);
    return { data: valuesOf(dtype, buffer), shape, dtype };
  }

  /** The values of a rectangle in one frame, as rows, columns and channels. */
  readRegion(region: Region): NdArray {
    const { dtype, raster } = this.#picture ?? this.select();
    const size =
      region.width *
      region.height *
      raster.channels *
      (sizeOf(dtype) / (dtype.includes("c") ? 2 : 1));
    const buffer = this.#filled("read_region", size, (words) => [words(...fields(region)), 0]);
    return {
      data: valuesOf(dtype, buffer),
      shape: [region.height, region.width, raster.channels],
      dtype,
    };
  }

  /** The file's own window for a frame, or one that stretches its values. */
  window(frame = 0): Window {
    if (!this.#picture) this.select();
    const instance = this.#instance;
    const [black, white] = instance.scope((scope) => {
      const out = scope.room(16);
      instance.call("find_window", ...checkWhole("the frame", [frame]), out);
      return new Float64Array(instance.view(out, 16).slice().buffer);
    });
    return Number.isNaN(black) ? null : [black, white];
  }

  /** A rectangle as a viewer shows it, in the bytes that `ImageData` takes. */
  view(region: Region, window: Window = this.window(region.frame)): Uint8ClampedArray<ArrayBuffer> {
    if (!this.#picture) this.select();
    const ends = new Uint32Array(Float64Array.from(window ?? [Number.NaN, Number.NaN]).buffer);
    const size = 4 * region.width * region.height;
    return new Uint8ClampedArray(
      this.#filled("read_view", size, (words) => [words(...fields(region)), words(...ends)]),
    );
  }

  /** The output of a call whose last arguments are a buffer and its size. */
  #filled(
    name: string,
    size: number,
    others: (words: (...words: number[]) => number) => number[],
  ): ArrayBuffer {
    const instance = this.#instance;
    return instance.scope((scope) => {
      const [given, out] = [others(scope.words), scope.room(size)];
      instance.call(name, ...given, out, size);
      return instance.view(out, size).slice().buffer;
    });
  }
}
