/** The viewer's controls. Whatever comes from a file is only ever set as text. */

import type { Listing, Picture, Window } from "../src/reader.js";
import { Stage } from "./stage.js";
import { latest, Work } from "./work.js";

const MAGIC = "137,105,109,122";
const SUFFIX = ".imgz";

function element<T extends HTMLElement = HTMLInputElement>(id: string): T {
  return document.getElementById(id) as T;
}

const [frame, black, white, progress] = [
  element("frame"),
  element("black"),
  element("white"),
  element<HTMLProgressElement>("progress"),
];
const [members, series] = [
  element<HTMLSelectElement>("members"),
  element<HTMLSelectElement>("series"),
];
const stage = new Stage(
  element("pane"),
  element("holder"),
  element<HTMLCanvasElement>("picture"),
  (zoom) => {
    element("fit").textContent = `${Math.round(100 * zoom)}%`;
  },
);

/** The file in hand. Each has its own worker, so that another can be opened at any moment. */
interface Visit {
  name: string;
  work: Work;
  save?: () => Promise<void>;
  picture?: Picture;
  /** The window that was typed, if any. */
  window?: Window;
  draw: () => Promise<void>;
  sample: () => Promise<void>;
}
let visit: Visit | undefined;

function say(message: string): void {
  element("message").textContent = message;
}

/** Runs an action on the file in hand, and shows its failure. */
function act(action: (visit: Visit) => unknown): void {
  const own = visit;
  if (own)
    (async () => action(own))().catch((error: Error) => say(`${own.name}: ${error.message}.`));
}

function amount(bytes: number): string {
  const power = Math.min(3, Math.floor(Math.log10(Math.max(1, bytes)) / 3));
  return `${Number((bytes / 1000 ** power).toPrecision(3))} ${["bytes", "kB", "MB", "GB"][power]}`;
}

function short(value: number | bigint): string {
  return typeof value === "bigint" || Number.isInteger(value)
    ? String(value)
    : String(Number(value.toPrecision(7)));
}

function download(blob: Blob, name: string): void {
  const link = Object.assign(document.createElement("a"), {
    href: URL.createObjectURL(blob),
    download: name,
  });
  link.click();
  setTimeout(() => URL.revokeObjectURL(link.href), 60_000);
}

function fillList(id: string, facts: [string, unknown][]): void {
  element(id).replaceChildren();
  for (const [name, value] of facts) {
    const text = typeof value === "string" ? value : JSON.stringify(value);
    element(id).append(
      Object.assign(document.createElement("dt"), { textContent: name }),
      Object.assign(document.createElement("dd"), { textContent: text }),
    );
  }
}

function fillOptions(list: HTMLSelectElement, options: [string, number][]): void {
  list.replaceChildren();
  for (const [text, value] of options) list.append(new Option(text, String(value)));
  (list.parentElement as HTMLElement).hidden = options.length < (list === members ? 1 : 2);
}

async function draw(own: Visit): Promise<void> {
  const [{ picture }, number] = [own, frame.valueAsNumber];
  if (!picture) return;
  const { image, window } = await own.work.ask("draw", number, own.window);
  if (own.picture !== picture) return;
  element("holder").hidden = false;
  stage.show(image, picture.raster.width, picture.raster.height, picture.orientation);
  element("count").textContent = `${number + 1} of ${picture.raster.frames}`;
  element("windowing").hidden = !window;
  if (window && !own.window) [black.value, white.value] = window.map(short);
  await own.sample();
}

async function sample({ work, picture }: Visit): Promise<void> {
  if (!picture) return;
  const { x, y } = stage;
  const values = await work.ask("sample", x, y, frame.valueAsNumber);
  const isScaled = picture.scale !== 1 || picture.offset !== 0;
  const scaled = isScaled
    ? `, rescaled ${short(Number(values[0]) * picture.scale + picture.offset)}`
    : "";
  element("value").textContent = `x ${x}, y ${y}: ${values.map(short).join(", ")}${scaled}`;
}

async function select(own: Visit, isNewMember: boolean): Promise<void> {
  say("");
  own.picture = undefined;
  for (const id of ["holder", "looking", "tags"]) element(id).hidden = true;
  element("value").textContent = "";
  if (isNewMember) fillOptions(series, []);
  const picture = await own.work.ask("select", {
    member: members.value ? Number(members.value) : undefined,
    series: Number(series.value),
  });
  if (isNewMember)
    fillOptions(
      series,
      Array.from({ length: picture.series_count }, (_, number) => [`${number + 1}`, number]),
    );
  own.picture = picture;
  Object.assign(frame, { max: picture.raster.frames - 1, value: 0 });
  element("frames").hidden = picture.raster.frames < 2;
  element("looking").hidden = element("tags").hidden = false;
  fillList("header", [
    ["Shape", picture.shape.join(" × ")],
    ["Type", picture.dtype],
    ...Object.entries(picture.header),
  ]);
  await own.draw();
}

function summary({ report }: Listing): string {
  const saved = Math.round(100 * (1 - report.archive_bytes / Math.max(1, report.file_bytes)));
  const sizes = `${amount(report.file_bytes)} in ${amount(report.archive_bytes)}, ${saved > 0 ? `${saved}% saved` : "nothing saved"}`;
  const bound =
    report.max_error === null
      ? `${report.keep_bits} bits of mantissa`
      : `an error of up to ${report.max_error}`;
  const promise = {
    identical: "The file comes back identical.",
    bounded: `It is lossy, with ${bound}.`,
    pixels: "The pixels come back, in other bytes.",
  }[report.promise];
  return `${sizes}. ${promise ?? "It holds bare samples."}`;
}

async function load(own: Visit, file: File): Promise<void> {
  const start = new Uint8Array(await file.slice(0, 4).arrayBuffer());
  const isArchive = start.join() === MAGIC || file.name.endsWith(SUFFIX);
  const archive = isArchive ? file : await own.work.ask("convert", "compress", file);
  const listing = await own.work.ask("open", archive);
  element("summary").textContent = summary(listing);
  own.save = async () => {
    if (isArchive)
      download(await own.work.ask("convert", "restore", archive), file.name.replace(/\.imgz$/, ""));
    else download(archive, file.name + SUFFIX);
  };
  const original =
    listing.report.promise === "identical" ? "Save the original" : "Save the contents";
  Object.assign(element("save"), {
    hidden: false,
    textContent: isArchive ? original : "Save the archive",
  });
  const files = listing.members.flatMap(({ name, kind }, index): [string, number][] =>
    kind === "file" ? [[name, index]] : [],
  );
  fillOptions(members, files);
  await select(own, true);
}

function begin(file: File | undefined): void {
  if (!file) return;
  visit?.work.stop();
  const work = new Work((share) =>
    Object.assign(progress, { hidden: share === undefined, value: share ?? 0 }),
  );
  const own: Visit = {
    name: file.name,
    work,
    draw: latest(() => draw(own)),
    sample: latest(() => sample(own)),
  };
  visit = own;
  for (const id of ["welcome", "holder", "looking", "tags", "save"]) element(id).hidden = true;
  for (const id of ["summary", "value", "message"]) element(id).textContent = "";
  for (const list of [members, series]) fillOptions(list, []);
  element("side").hidden = false;
  element("name").textContent = file.name;
  act(() => load(own, file));
}

/** Moves through the frames, or else through the members. */
function step(own: Visit, by: number): Promise<void> | undefined {
  if ((own.picture?.raster.frames ?? 1) > 1) {
    frame.stepUp(by);
    return own.draw();
  }
  if (!members.options[members.selectedIndex + by]) return;
  members.selectedIndex += by;
  return select(own, true);
}

function setWindow(own: Visit, window: Window | undefined): Promise<void> {
  own.window = window?.every(Number.isFinite) ? window : undefined;
  return own.draw();
}

function point(own: Visit, right: number, down: number): Promise<void> {
  stage.moveBy(right, down);
  return own.sample();
}

const KEYS: Record<string, (own: Visit) => unknown> = {
  ArrowLeft: (own) => step(own, -1),
  ArrowRight: (own) => step(own, 1),
  "+": () => stage.zoomBy(Math.SQRT2),
  "=": () => stage.zoomBy(Math.SQRT2),
  "-": () => stage.zoomBy(Math.SQRT1_2),
  "0": () => stage.zoomBy(),
  w: (own) => point(own, 0, -1),
  a: (own) => point(own, -1, 0),
  s: (own) => point(own, 0, 1),
  d: (own) => point(own, 1, 0),
};

document.onkeydown = (event: KeyboardEvent): void => {
  const isTyping =
    (event.target as HTMLElement).matches("input, select") ||
    event.ctrlKey ||
    event.metaKey ||
    event.altKey;
  if (isTyping || !KEYS[event.key]) return;
  event.preventDefault();
  act(KEYS[event.key]);
};
document.ondragover = (event: DragEvent): void => event.preventDefault();
document.ondrop = (event: DragEvent): void => {
  event.preventDefault();
  begin(event.dataTransfer?.files[0]);
};
element("open").onclick = () => element("file").click();
element("file").onchange = () => {
  begin(element("file").files?.[0]);
  element("file").value = "";
};
element("save").onclick = () => act((own) => own.save?.());
element("in").onclick = () => act(KEYS["+"]);
element("out").onclick = () => act(KEYS["-"]);
element("fit").onclick = () => act(KEYS["0"]);
element("auto").onclick = () => act((own) => setWindow(own, undefined));
members.onchange = () => act((own) => select(own, true));
series.onchange = () => act((own) => select(own, false));
frame.oninput = () => act((own) => own.draw());
black.onchange = white.onchange = () =>
  act((own) => setWindow(own, [black.valueAsNumber, white.valueAsNumber]));
stage.canvas.onpointermove = stage.canvas.onpointerdown = (event: PointerEvent): void => {
  stage.pointAt(event);
  act((own) => own.sample());
};
