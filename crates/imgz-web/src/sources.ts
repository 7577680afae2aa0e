/** Bytes in memory, in a blob, or on a server, as sources. */

import { ImgzError, type Source } from "./module.js";

export function inMemory(bytes: Uint8Array): Source {
  if (!ArrayBuffer.isView(bytes)) throw new ImgzError("invalid", "the bytes must be a Uint8Array");
  return {
    size: bytes.length,
    read: (offset, into) => into.set(bytes.subarray(offset, offset + into.length)),
  };
}

const BLOCK = 16 << 10;
const MOST_AHEAD = 8 << 20;
/** What is kept between calls. */
const KEPT_BLOCKS = (64 << 20) / BLOCK;

type Fetch = (start: number, end: number) => Promise<Uint8Array>;

class Missing {
  constructor(
    readonly start: number,
    readonly end: number,
  ) {}
}

/**
 * A source whose bytes must be waited for. The module cannot wait, so a call that lacks some fails,
 * and is made again once they are here. Reading on in order fetches ever more, to keep that rare.
 */
export class Distant implements Source {
  readonly #blocks = new Map<number, Uint8Array>();
  readonly #fetch: Fetch;
  #turn: Promise<unknown> = Promise.resolve();

  constructor(
    readonly size: number,
    fetch: Fetch,
  ) {
    this.#fetch = fetch;
  }

  static ofBlob(blob: Blob): Distant {
    return new Distant(
      blob.size,
      async (start, end) => new Uint8Array(await blob.slice(start, end).arrayBuffer()),
    );
  }

  /** A server that ignores ranges sends the whole archive, once. */
  static async ofUrl(url: string | URL, init?: RequestInit): Promise<Source> {
    // A URL may hold a password or a signature.
    const name = String(url)
      .replace(/[?#].*/s, "")
      .replace(/\/\/.*@/, "//");
    const get = async (start: number, end: number): Promise<Response> => {
      const headers = new Headers(init?.headers);
      headers.set("Range", `bytes=${start}-${end - 1}`);
      const response = await fetch(url, { ...init, headers }).catch(() => undefined);
      if (response?.ok) return response;
      init?.signal?.throwIfAborted();
      throw new ImgzError(
        "io",
        `${name}: ${response ? `the server answers ${response.status}` : "it cannot be fetched"}`,
      );
    };
    const first = await get(0, BLOCK);
    const head = new Uint8Array(await first.arrayBuffer());
    if (first.status !== 206 || head.length < BLOCK) return inMemory(head);
    const size = Number(first.headers.get("Content-Range")?.split("/")[1]);
    if (!(size > 0))
      throw new ImgzError("io", `${name}: the server does not expose the header Content-Range`);
    const source = new Distant(size, async (start, end) => {
      const response = await get(start, end);
      const bytes = new Uint8Array(await response.arrayBuffer());
      if (
        bytes.length === end - start &&
        response.headers.get("ETag") === first.headers.get("ETag")
      )
        return bytes;
      throw new ImgzError("io", `${name}: it changed while it was read`);
    });
    source.#blocks.set(0, head);
    return source;
  }

  read(offset: number, into: Uint8Array): void {
    for (let at = offset; at < offset + into.length; at += BLOCK - (at % BLOCK)) {
      const block = this.#blocks.get(Math.floor(at / BLOCK));
      if (!block)
        throw new Missing(at - (at % BLOCK), Math.ceil((offset + into.length) / BLOCK) * BLOCK);
      into.set(block.subarray(at % BLOCK, (at % BLOCK) + offset + into.length - at), at - offset);
    }
  }

  /** Runs `work` until it lacks nothing. Calls take turns. */
  run<T>(work: () => T): Promise<T> {
    const result = this.#turn.then(() => this.#retry(work));
    this.#turn = result.catch(() => undefined);
    return result;
  }

  async #retry<T>(work: () => T): Promise<T> {
    if (this.#blocks.size > KEPT_BLOCKS) this.#blocks.clear();
    for (let ahead = 0, last = -1; ; ) {
      try {
        return work();
      } catch (missing) {
        if (!(missing instanceof Missing)) throw missing;
        ahead = missing.start === last ? Math.min(2 * ahead + BLOCK, MOST_AHEAD) : 0;
        last = Math.min(this.size, missing.end + ahead);
        const bytes = await this.#fetch(missing.start, last);
        for (let at = 0; at < bytes.length; at += BLOCK) {
          this.#blocks.set((missing.start + at) / BLOCK, bytes.subarray(at, at + BLOCK));
        }
      }
    }
  }
}
