import assert from "node:assert/strict";
import { copyFileSync, mkdirSync, readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { after, test } from "node:test";
import { pathToFileURL } from "node:url";
import * as imgz from "imgz";
import { chromium } from "playwright-core";
import { command, golden, IMGZ_DIST, IMGZ_ROOT } from "./shared.mjs";

const browser = await chromium.launch({
  executablePath: process.env.CHROMIUM ?? "/usr/bin/chromium",
  args: ["--disable-gpu", "--disable-quic"],
});
after(() => browser.close());

/** The viewer with a file open. It must ask for nothing else, and raise no error. */
async function viewing(t, file, viewport) {
  const [page, faults] = [await browser.newPage({ viewport }), []];
  page.setDefaultTimeout(20_000);
  await page.goto(pathToFileURL(join(IMGZ_DIST, "viewer.html")).href);
  page.on("pageerror", (error) => faults.push(error.message));
  page.on("request", (request) => request.url().startsWith("blob:") || faults.push(request.url()));
  t.after(() => assert.deepEqual(faults, []));
  await page.setInputFiles("#file", file);
  return page;
}

async function pixels(page) {
  await page.waitForSelector("#value:not(:empty)");
  return Buffer.from(
    await page.$eval("#picture", (canvas) => [
      ...canvas.getContext("2d").getImageData(0, 0, canvas.width, canvas.height).data,
    ]),
  );
}

/** The command's view of a picture, as a canvas holds it. */
function expected(archive, ...more) {
  command("-df", "--view", ...more, archive, "-o", "view.pnm");
  const file = readFileSync("view.pnm");
  const [head, kind] = file.toString("latin1").match(/^P(.)\s\d+\s\d+\s255\s/);
  const [samples, channels] = [file.subarray(head.length), kind === "5" ? 1 : 3];
  return Buffer.from(
    Array.from({ length: (4 * samples.length) / channels }, (_, at) =>
      at % 4 === 3 ? 255 : samples[(at >> 2) * channels + ((at % 4) % channels)],
    ),
  );
}

async function saved(page) {
  const [download] = await Promise.all([page.waitForEvent("download"), page.click("#save")]);
  return [download.suggestedFilename(), readFileSync(await download.path())];
}

test("a DICOM shows its pixels and values, takes a window, and comes back", async (t) => {
  const archive = join(golden, "streams/dicom-native.imgz");
  const page = await viewing(t, archive);
  const shown = await pixels(page);
  assert(shown.equals(expected(archive, "--frame", "0")));
  const [x, y, value] = (await page.textContent("#value")).match(/-?\d+/g).map(Number);
  assert.equal(
    value,
    (await (await imgz.open(readFileSync(archive))).readRegion({ x, y, width: 1, height: 1 }))
      .data[0],
  );
  await page.keyboard.press("d");
  await page.waitForSelector(`#value:has-text("x ${x + 1},")`);
  assert.deepEqual(await saved(page), ["dicom-native", command("-dc", archive)]);
  await page.fill("#black", "-90001");
  await page.fill("#white", "-90000");
  await page.keyboard.press("Enter");
  await page.waitForFunction(() => {
    const canvas = document.querySelector("canvas");
    return (
      new Set(canvas.getContext("2d").getImageData(0, 0, canvas.width, canvas.height).data).size <=
      2
    );
  });
});

test("a JPEG is compressed, and its archive gives it back on a phone's screen", async (t) => {
  const path = join(golden, "jpeg/progressive.jpg");
  const first = await viewing(t, path);
  await first.waitForSelector('#summary:has-text("% saved")');
  const [name, archive] = await saved(first);
  writeFileSync(name, archive);
  const page = await viewing(t, name, { width: 360, height: 640 });
  const [shown, wanted] = [await pixels(page), expected(name)];
  // JPEG decoders round differently on different CPUs.
  assert(
    shown.length === wanted.length &&
      shown.every((sample, at) => Math.abs(sample - wanted[at]) <= 3),
  );
  assert(await page.evaluate(() => document.documentElement.scrollWidth <= innerWidth));
  assert.deepEqual(await saved(page), ["progressive.jpg", readFileSync(path)]);
});

test("a pack is stepped through by keyboard, and its names stay text", async (t) => {
  const odd = "pack/b<img src=x onerror=alert(1)>.ppm";
  mkdirSync("pack");
  copyFileSync(join(IMGZ_ROOT, "corpus/samples/scan.pgm"), "pack/a.pgm");
  writeFileSync(odd, Buffer.concat([Buffer.from("P6 2 1 255\n"), Buffer.from([1, 2, 3, 4, 5, 6])]));
  writeFileSync("pack/c.txt", "words");
  command("--pack", "pack", "-o", "pack.tar.imgz");
  const page = await viewing(t, "pack.tar.imgz");
  assert((await pixels(page)).equals(expected("pack.tar.imgz", "--member", "pack/a.pgm")));
  assert.deepEqual(await page.locator("#members option").allTextContents(), [
    "pack/a.pgm",
    odd,
    "pack/c.txt",
  ]);
  await page.keyboard.press("ArrowRight");
  assert.deepEqual([...(await pixels(page))], [1, 2, 3, 255, 4, 5, 6, 255]);
  await page.keyboard.press("ArrowRight");
  await page.waitForSelector('#message:has-text("cannot be read as a picture")');
  assert.equal(await page.locator("img").count(), 0);
  assert.deepEqual(await saved(page), ["pack.tar", command("-dc", "pack.tar.imgz")]);
});

test("frames are stepped through and zoomed", async (t) => {
  const data = Uint8Array.from({ length: 3 * 100 * 100 }, (_, at) => 10 * Math.floor(at / 1e4));
  writeFileSync("stack.imgz", await imgz.encode({ data, shape: [3, 100, 100] }));
  const page = await viewing(t, "stack.imgz");
  await pixels(page);
  const { width } = await page.locator("#picture").boundingBox();
  for (const key of ["ArrowRight", "ArrowRight", "+"]) await page.keyboard.press(key);
  await page.waitForSelector('#value:has-text(": 20")');
  assert((await page.locator("#picture").boundingBox()).width > 1.3 * width);
});

test("a damaged archive gets a plain message", async (t) => {
  const archive = readFileSync(join(golden, "streams/dicom-native.imgz"));
  writeFileSync("hurt.imgz", archive.with(archive.length >> 1, ~archive[archive.length >> 1]));
  const page = await viewing(t, "hurt.imgz");
  await page.waitForSelector('#message:has-text("hurt.imgz: the archive is damaged")');
});
