// Builds the npm package and the viewer. The arguments are the module's file and the folder for both.

import { execFileSync } from "node:child_process";
import { copyFileSync, readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { gzipSync } from "node:zlib";
import { buildSync } from "esbuild";

const [wasm, dist] = process.argv.slice(2);
const npm = join(dist, "npm");
const text = (path) => readFileSync(path, "utf8");

execFileSync("node_modules/.bin/tsc", ["--outDir", npm], { stdio: "inherit" });
copyFileSync(wasm, join(npm, "imgz.wasm"));
copyFileSync("README.md", join(npm, "README.md"));
for (const name of ["LICENSE-APACHE", "LICENSE-MIT"])
  copyFileSync(`../../${name}`, join(npm, name));
const {
  scripts: _scripts,
  devDependencies: _tools,
  ...manifest
} = JSON.parse(text("package.json"));
writeFileSync(join(npm, "package.json"), JSON.stringify(manifest, null, 2));

function bundle(entry, name, value) {
  const define = { [name]: JSON.stringify(value) };
  return buildSync({ entryPoints: [entry], bundle: true, write: false, target: "es2022", define })
    .outputFiles[0].text;
}

const packed = gzipSync(readFileSync(wasm), { level: 9 });
const script = bundle(
  "viewer/page.ts",
  "WORKER",
  bundle("viewer/worker.ts", "WASM", packed.toString("base64")),
);
const page = text("viewer/page.html")
  .replace(
    '<link rel="stylesheet" href="page.css">',
    () => `<style>${text("viewer/page.css")}</style>`,
  )
  .replace('<script src="page.js"></script>', () => `<script>${script}</script>`);
writeFileSync(join(dist, "viewer.html"), page);
console.log(`The module has ${packed.length} bytes when gzipped.`);
