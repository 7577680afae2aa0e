/** One instance of the WebAssembly module, and calls to its C interface. `imgz.h` is the reference. */

const CODES = [
  "ok",
  "invalid",
  "short-buffer",
  "not-imgz",
  "truncated",
  "corrupt",
  "unsupported",
  "limit",
  "io",
  "internal",
] as const;

/** A failure. Its message is fit to show to users. */
export class ImgzError extends Error {
  override name = "ImgzError";

  constructor(
    readonly code: (typeof CODES)[number],
    message: string,
  ) {
    super(message);
  }
}

/** Bytes that can be read at any place, without waiting. */
export interface Source {
  readonly size: number;
  /** Fills `into`, or throws. */
  read(offset: number, into: Uint8Array): void;
}

type Call = (...values: number[]) => number;

/** Room within the module, which lasts until the end of `Instance.scope`. */
export interface Scope {
  room(size: number): number;
  bytes(bytes: Uint8Array): number;
  /** Each is a `size_t`, a pointer or an `int`. */
  words(...words: number[]): number;
}

export class Instance {
  /** What the module reads and writes through its callbacks. */
  source: Source | undefined;
  sink: ((bytes: Uint8Array) => void) | undefined;
  readonly #exports: WebAssembly.Exports;
  #context: number;
  #thrown: unknown;
  #isBroken = false;

  private constructor(exports: WebAssembly.Exports) {
    this.#exports = exports;
    this.#context = this.raw("create");
  }

  static async of(module: WebAssembly.Module): Promise<Instance> {
    const host = {
      read: (_: number, offset: bigint, at: number, size: number): number =>
        instance.#callBack(() => instance.source?.read(Number(offset), instance.view(at, size))),
      write: (_: number, at: number, size: number): number =>
        instance.#callBack(() => instance.sink?.(instance.view(at, size))),
    };
    const instance: Instance = new Instance(
      (await WebAssembly.instantiate(module, { host })).exports,
    );
    return instance;
  }

  /** Starts again with the default settings, and no archive. */
  renew(): void {
    this.raw("free", this.#context);
    this.#context = this.raw("create");
  }

  /** Whether the module stopped in the middle of a call, and so cannot be used again. */
  get isBroken(): boolean {
    return this.#isBroken;
  }

  /** An exception must not unwind through the module, so it waits until the call has returned. */
  #callBack(work: () => void): number {
    try {
      work();
      return 0;
    } catch (error) {
      this.#thrown ??= error;
      return 1;
    }
  }

  raw(name: string, ...values: number[]): number {
    try {
      if (!this.#isBroken) return (this.#exports[`imgz_${name}`] as Call)(...values) >>> 0;
    } catch {
      this.#isBroken = true;
    }
    throw new ImgzError("internal", "imgz stopped: it ran out of memory, or has a fault");
  }

  /** Calls a function that takes the context and gives a status. */
  call(name: string, ...values: number[]): void {
    const status = this.raw(name, this.#context, ...values);
    const thrown = this.#thrown;
    this.#thrown = undefined;
    if (thrown !== undefined) throw thrown;
    if (status !== 0)
      throw new ImgzError(CODES[status], this.text(this.raw("message", this.#context)));
  }

  /** It is valid only until the module's next call, which may move its memory. */
  view(at: number, size?: number): Uint8Array<ArrayBuffer> {
    return new Uint8Array(
      (this.#exports.memory as WebAssembly.Memory).buffer,
      at >>> 0,
      size === undefined ? size : size >>> 0,
    );
  }

  wordsAt(at: number, count: number): number[] {
    return [...new Uint32Array(this.view(at, 4 * count).slice().buffer)];
  }

  text(at: number): string {
    return new TextDecoder().decode(this.view(at, this.view(at).indexOf(0)));
  }

  scope<T>(work: (scope: Scope) => T): T {
    const blocks: [number, number][] = [];
    const room = (size: number): number => {
      const at = size < 2 ** 31 ? this.raw("allocate", size) : 0;
      if (at === 0) throw new ImgzError("limit", `there is no room for ${size} bytes`);
      blocks.push([at, size]);
      return at;
    };
    const bytes = (given: Uint8Array): number => {
      const at = room(given.length);
      this.view(at, given.length).set(given);
      return at;
    };
    try {
      return work({
        room,
        bytes,
        words: (...words) => bytes(new Uint8Array(Uint32Array.from(words).buffer)),
      });
    } finally {
      for (const block of this.#isBroken ? [] : blocks) this.raw("release", ...block);
    }
  }

  /** An `imgz_source` that leads to `source`. */
  lend(scope: Scope, source: Source): number {
    this.source = source;
    return scope.words(
      source.size % 2 ** 32,
      Math.floor(source.size / 2 ** 32),
      this.raw("host_read"),
      0,
    );
  }
}
