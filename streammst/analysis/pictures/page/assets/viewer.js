// Keeps the canvas up to date. While a large tree moves, its last painting is moved instead, and made anew at rest.

const QUICK_MILLISECONDS = 25; // A painting that takes longer would make movement jerky.
const REST_MILLISECONDS = 160;

class Viewer {
  /** `covered` says how many pixels of the left side are hidden by something else. */
  constructor(canvas, scene, state, covered) {
    this.covered = covered;
    this.canvas = canvas;
    this.scene = scene;
    this.camera = scene.camera;
    this.state = state;
    this.painting = null; // a copy of the last one, if that was slow, and where the camera was
    this.isStale = true;
    this.isFitted = true; // until the reader moves the view, it follows the window's size
    this.frame = 0;
    this.rest = 0;
    this.resize();
    new ResizeObserver(() => this.resize()).observe(canvas);
  }

  resize() {
    const width = this.canvas.clientWidth;
    const height = this.canvas.clientHeight;
    if (!width || !height || (width === this.camera.width && height === this.camera.height)) return;
    Object.assign(this.camera, { width, height });
    if (this.isFitted) this.camera.fitAll(this.covered());
    this.paint();
  }

  fitAll() {
    this.camera.fitAll(this.covered());
    this.isFitted = true;
    this.changed();
  }

  /** To be called when the camera has moved. */
  moved() {
    this.isFitted = false;
    this.frame ||= requestAnimationFrame(() => this.draw());
  }

  /** To be called when the picture itself has changed. */
  changed() {
    this.isStale = true;
    this.frame ||= requestAnimationFrame(() => this.draw());
  }

  draw() {
    this.frame = 0;
    clearTimeout(this.rest);
    if (this.isStale || !this.painting) {
      this.paint();
    } else {
      this.movePainting();
      this.rest = setTimeout(() => this.changed(), REST_MILLISECONDS);
    }
  }

  paint() {
    const began = performance.now();
    this.scene.paint(new CanvasPainter(sharpContext(this.canvas)), this.state);
    // A canvas puts its work off until its pixels are needed, as they are for this copy.
    this.copy ??= document.createElement("canvas");
    Object.assign(this.copy, { width: this.canvas.width, height: this.canvas.height });
    this.copy.getContext("2d").drawImage(this.canvas, 0, 0);
    const { x, y, scale, width, height } = this.camera;
    this.painting = performance.now() - began > QUICK_MILLISECONDS ? { x, y, scale, width, height } : null;
    this.isStale = false;
  }

  movePainting() {
    const { camera, painting } = this;
    const context = sharpContext(this.canvas);
    const width = (painting.width * camera.scale) / painting.scale;
    const height = (painting.height * camera.scale) / painting.scale;
    context.fillStyle = "white";
    context.fillRect(0, 0, camera.width + 1, camera.height + 1);
    const left = Math.round(camera.screenX(painting.x) - width / 2);
    const top = Math.round(camera.screenY(painting.y) - height / 2);
    context.drawImage(this.copy, left, top, width, height);
  }
}
