/** The page's end of the worker. */

import type { Reply, Request, Tasks } from "./worker.js";

/** The worker's script. The build puts it here. */
declare const WORKER: string;

const script: string = URL.createObjectURL(new Blob([WORKER], { type: "text/javascript" }));

/** One worker. Once it is stopped, its calls never end, so nothing follows from an old file. */
export class Work {
  readonly #worker = new Worker(script);
  readonly #waiting = new Map<number, [(result: never) => void, (error: Error) => void]>();
  #next = 0;

  /** `onProgress` gets a share from 0 to 1, and nothing when all work is done. */
  constructor(onProgress: (share?: number) => void) {
    this.#worker.onmessage = ({ data }: MessageEvent<Reply>): void => {
      if ("progress" in data) {
        onProgress(data.progress);
        return;
      }
      const [resolve, reject] = this.#waiting.get(data.id) ?? [];
      this.#waiting.delete(data.id);
      if (this.#waiting.size === 0) onProgress();
      if ("error" in data) reject?.(new Error(data.error));
      else resolve?.(data.result as never);
    };
  }

  ask<T extends keyof Tasks>(
    task: T,
    ...values: Parameters<Tasks[T]>
  ): Promise<Awaited<ReturnType<Tasks[T]>>> {
    const request: Request = { id: this.#next++, task, values };
    this.#worker.postMessage(request);
    return new Promise((resolve, reject) => this.#waiting.set(request.id, [resolve, reject]));
  }

  stop(): void {
    this.#worker.terminate();
  }
}

/** Runs `work` for the latest request only, so that a slider does not queue up every step. */
export function latest(work: () => Promise<void>): () => Promise<void> {
  let [isBusy, isWanted] = [false, false];
  return async () => {
    isWanted = true;
    if (isBusy) return;
    isBusy = true;
    try {
      while (isWanted) {
        isWanted = false;
        await work();
      }
    } finally {
      isBusy = false;
    }
  };
}
