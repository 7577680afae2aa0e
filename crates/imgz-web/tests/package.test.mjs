import assert from "node:assert/strict";
import { execFileSync } from "node:child_process";
import { once } from "node:events";
import { existsSync, readdirSync, readFileSync, writeFileSync } from "node:fs";
import { createServer } from "node:http";
import { join } from "node:path";
import { test } from "node:test";
import { gzipSync } from "node:zlib";
import * as imgz from "imgz";
import { register } from "imgz/zarrita";
import * as zarr from "zarrita";
import { command, golden, IMGZ_DATA, IMGZ_DIST, IMGZ_PYTHON, IMGZ_ROOT } from "./shared.mjs";

const filesIn = (folder) => readdirSync(folder).map((name) => join(folder, name));

async function restoreAlike(paths) {
  assert(paths.length > 20);
  for (const path of paths)
    assert(command("-dc", path).equals(await imgz.restore(readFileSync(path))), path);
}

test("every golden stream gives the same bytes", () =>
  restoreAlike(filesIn(join(golden, "streams")).filter((path) => path.endsWith(".imgz"))));

test("every released archive does", { skip: !IMGZ_DATA && "IMGZ_DATA is not set" }, () =>
  restoreAlike(filesIn(join(IMGZ_DATA, "released/archives"))),
);

test("the command restores what the module compresses", async () => {
  for (const path of [
    join(golden, "jpeg/progressive.jpg"),
    join(IMGZ_ROOT, "corpus/samples/chart.ppm"),
    join(IMGZ_ROOT, "README.md"),
  ]) {
    const file = readFileSync(path);
    const archive = await imgz.compress(file);
    writeFileSync("made.imgz", archive);
    assert(archive.length < 0.9 * file.length && command("-dc", "made.imgz").equals(file), path);
  }
});

test("arrays keep their type and shape, and a bound holds", async () => {
  for (const [Values, dtype] of [
    [Int8Array, "|i1"],
    [Uint16Array, "<u2"],
    [Float64Array, "<f8"],
  ]) {
    for (const shape of [[6000], [2, 3, 25, 40], [0, 5]]) {
      const data = Values.from({ length: shape.reduce((a, b) => a * b) }, (_, at) => (at % 40) * 3);
      assert.deepEqual(await imgz.decode(await imgz.encode({ data, shape }, { level: 1 })), {
        data,
        shape,
        dtype,
      });
    }
  }
  const data = Float32Array.from({ length: 9000 }, (_, at) => Math.sin(at / 20));
  const near = (
    await imgz.decode(await imgz.encode({ data, shape: [90, 100] }, { maxError: 0.01 }))
  ).data;
  assert(
    near.some((value, at) => value !== data[at]) &&
      near.every((value, at) => Math.abs(value - data[at]) <= 0.01),
  );
  assert.deepEqual((await imgz.decode(await imgz.encode({ data, shape: [9000] }))).data, data);
});

test("bad input is an error with a code", async () => {
  const data = new Uint8Array(100);
  const good = await imgz.encode({ data, shape: [10, 10] });
  await assert.rejects(imgz.decode(data), { code: "not-imgz" });
  await assert.rejects(imgz.restore(good.subarray(0, -1)), { code: "truncated" });
  await assert.rejects(imgz.decode(good.with(12, ~good[12])), { code: "corrupt" });
  for (const [shape, options] of [
    [[11, 10]],
    [[-10, -10]],
    [[100], { level: 10 }],
    [[100], { maxError: -1 }],
  ]) {
    await assert.rejects(imgz.encode({ data, shape }, options), { code: "invalid" });
  }
  await assert.rejects((await imgz.open(good)).read([[0, 11]]), { code: "invalid" });
});

test("a region of a remote archive takes a small part of it", async (t) => {
  const data = Uint16Array.from({ length: 64 * 512 * 256 }, (_, at) => Math.imul(at, at) >>> 20);
  const archive = await imgz.encode({ data, shape: [64, 512, 256] }, { level: 1 });
  let sent = 0;
  const server = createServer(({ url, headers }, response) => {
    const [start, end] = headers.range.match(/\d+/g).map(Number);
    const part = url === "/whole" ? archive : archive.subarray(start, end + 1);
    sent += part.length;
    response
      .writeHead({ "/ranges": 206, "/whole": 200 }[url] ?? 404, {
        "Content-Range": `bytes ${start}-${end}/${archive.length}`,
      })
      .end(part);
  }).listen(0, "127.0.0.1");
  t.after(() => server.close().closeAllConnections());
  await once(server, "listening");
  const url = `http://127.0.0.1:${server.address().port}`;
  const [ranges, start] = [
    [
      [40, 41],
      [7, 8],
      [3, 200],
    ],
    (40 * 512 + 7) * 256,
  ];
  const remote = await imgz.open(`${url}/ranges`);
  assert.deepEqual((await remote.read(ranges)).data, data.slice(start + 3, start + 200));
  assert(sent < archive.length / 3, `${sent} of ${archive.length}`);
  assert.deepEqual((await remote.read()).data, data);
  for (const other of [`${url}/whole`, new Blob([archive])]) {
    assert.deepEqual(
      (await (await imgz.open(other)).readRegion({ x: 3, y: 7, width: 1, height: 1, frame: 40 }))
        .data,
      data.slice(start + 3, start + 4),
    );
  }
  await assert.rejects(imgz.open(`${url}/none?key=secret`), {
    code: "io",
    message: `${url}/none: the server answers 404`,
  });
});

test("zarrita reads the stores that Python wrote, and Python what it writes", async () => {
  const python = (script) =>
    execFileSync(IMGZ_PYTHON, ["-c", `import numpy, zarr, imgz.zarr, imgz.numcodecs\n${script}`]);
  python(`
data = numpy.arange(3 * 50 * 60).reshape(3, 50, 60)
for name, dtype, more in [
    ("v3", "f4", dict(serializer=imgz.zarr.ImgzCodec(channel_axis=0), compressors=None)),
    ("shards", "i2", dict(serializer=imgz.zarr.ImgzCodec(), compressors=None, shards=(3, 64, 64))),
    ("v2", ">u2", dict(zarr_format=2, compressors=imgz.numcodecs.Imgz())),
]:
    zarr.create_array(name, data=data.astype(dtype), chunks=(3, 32, 32), **more)`);
  register(zarr.registry);
  const opened = (name) =>
    zarr.open(
      {
        get: async (key) => (existsSync(name + key) ? readFileSync(name + key) : undefined),
        getRange: async (key, { offset, length, suffixLength }) =>
          readFileSync(name + key).subarray(offset ?? -suffixLength, length && offset + length),
        set: async (key, bytes) => writeFileSync(name + key, bytes),
      },
      { kind: "array" },
    );
  for (const name of ["v3", "shards", "v2"]) {
    assert.deepEqual([...(await zarr.get(await opened(name))).data], [...Array(9000).keys()], name);
  }
  await zarr.set(await opened("v3"), [1, 2, 3], -0.5);
  python(`assert zarr.open_array("v3")[1, 2, 2:5].tolist() == [3122, -0.5, 3124]`);
});

test("the module stays under 1.5 MB when gzipped", () => {
  assert(gzipSync(readFileSync(join(IMGZ_DIST, "npm/imgz.wasm")), { level: 9 }).length < 1.5e6);
});
