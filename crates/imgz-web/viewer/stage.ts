/** The picture on the page: its zoom, its turn, and the pixel that is pointed at. */

/** For each of Exif's orientations, the matrix that turns the picture. */
const TURNS = [
  "1,0,0,1",
  "-1,0,0,1",
  "-1,0,0,-1",
  "1,0,0,-1",
  "0,1,1,0",
  "0,1,-1,0",
  "0,-1,-1,0",
  "0,-1,1,0",
];
const MARGIN = 24;

export class Stage {
  /** The pixel that is pointed at. */
  x = 0;
  y = 0;
  #size = { width: 1, height: 1, orientation: 1 };
  #zoom: number | undefined;

  constructor(
    readonly pane: HTMLElement,
    readonly frame: HTMLElement,
    readonly canvas: HTMLCanvasElement,
    readonly onZoom: (zoom: number) => void,
  ) {
    new ResizeObserver(() => this.#arrange()).observe(pane);
  }

  /** The zoom stays while the size does. */
  show(image: ImageData, width: number, height: number, orientation: number): void {
    if (width !== this.#size.width || height !== this.#size.height) {
      [this.#zoom, this.x, this.y] = [undefined, width >> 1, height >> 1];
    }
    this.#size = { width, height, orientation };
    [this.canvas.width, this.canvas.height] = [image.width, image.height];
    this.canvas.getContext("2d")?.putImageData(image, 0, 0);
    this.#arrange();
  }

  /** Without a factor, the picture fits the pane. */
  zoomBy(factor?: number): void {
    const { pane } = this;
    const middle = [
      (pane.scrollLeft + pane.clientWidth / 2) / pane.scrollWidth,
      (pane.scrollTop + pane.clientHeight / 2) / pane.scrollHeight,
    ];
    this.#zoom = factor && Math.min(64, Math.max(1 / 64, (this.#zoom ?? this.#fitting()) * factor));
    this.#arrange();
    pane.scrollTo(
      middle[0] * pane.scrollWidth - pane.clientWidth / 2,
      middle[1] * pane.scrollHeight - pane.clientHeight / 2,
    );
  }

  pointAt({ offsetX, offsetY }: PointerEvent): void {
    const zoom = this.canvas.offsetWidth / this.#size.width;
    this.moveBy(Math.floor(offsetX / zoom) - this.x, Math.floor(offsetY / zoom) - this.y);
  }

  moveBy(right: number, down: number): void {
    this.x = Math.min(this.#size.width - 1, Math.max(0, this.x + right));
    this.y = Math.min(this.#size.height - 1, Math.max(0, this.y + down));
  }

  #sides(): [number, number] {
    const { width, height, orientation } = this.#size;
    return orientation > 4 ? [height, width] : [width, height];
  }

  #fitting(): number {
    const [width, height] = this.#sides();
    return Math.min(
      16,
      (this.pane.offsetWidth - MARGIN) / width,
      (this.pane.offsetHeight - MARGIN) / height,
    );
  }

  #arrange(): void {
    const [zoom, { width, height, orientation }] = [this.#zoom ?? this.#fitting(), this.#size];
    [this.frame.style.width, this.frame.style.height] = this.#sides().map(
      (side) => `${side * zoom}px`,
    );
    Object.assign(this.canvas.style, {
      width: `${width * zoom}px`,
      height: `${height * zoom}px`,
      transform: `translate(-50%, -50%) matrix(${TURNS[orientation - 1]},0,0)`,
      imageRendering: zoom >= 3 ? "pixelated" : "auto",
    });
    this.onZoom(zoom);
  }
}
