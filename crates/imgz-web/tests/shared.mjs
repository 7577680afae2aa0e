// The tests run in a folder where the built package is installed. `crates/imgz-c/tests/dist.sh` sets that up.

import { execFileSync } from "node:child_process";
import { join } from "node:path";

export const { IMGZ_COMMAND, IMGZ_DATA, IMGZ_DIST, IMGZ_PYTHON, IMGZ_ROOT } = process.env;
export const golden = join(IMGZ_ROOT, "corpus/golden");

/** What the command writes to its standard output. */
export function command(...words) {
  return execFileSync(IMGZ_COMMAND, ["-q", ...words], { maxBuffer: 1 << 30 });
}
