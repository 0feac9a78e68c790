// Says where the tree lies on the screen, and how large its dots are there.

const MOST_ZOOM = 1e6;
const MOST_ENLARGED = 2.5; // times its size in the layout; a larger dot would hide its edges

class Camera {
  constructor(tree) {
    this.tree = tree;
    this.shownVertices = tree.vertices - (tree.merged?.leftOut ?? 0);
    this.dotsEach = tree.dotCount / Math.max(1, this.shownVertices);
    this.x = 0; // the place that is in the middle of the screen
    this.y = 0;
    this.scale = 1; // pixels for each unit
    this.fittedScale = 1;
    this.width = 1;
    this.height = 1;
  }

  screenX(x) {
    return (x - this.x) * this.scale + this.width / 2;
  }

  screenY(y) {
    return (y - this.y) * this.scale + this.height / 2;
  }

  /** The radius of a single vertex, in pixels. It is large enough to see, and stops growing so that dots come apart. */
  get unit() {
    const roomEach = Math.sqrt((this.width * this.height) / Math.max(1, this.shownVertices));
    const visible = Math.min(5, 0.085 * roomEach) * Math.sqrt(this.scale / this.fittedScale);
    const enlarged = this.tree.dots.areInPlace ? visible : Math.min(visible, MOST_ENLARGED * this.scale);
    const most = Math.max(3.5, 10 * this.dotsEach ** 0.3);
    return Math.min(most, Math.max(this.scale, enlarged));
  }

  panBy(right, down) {
    this.x -= right / this.scale;
    this.y -= down / this.scale;
  }

  /** Zooms so that what is at a point of the screen stays there. */
  zoomBy(factor, screenX = this.width / 2, screenY = this.height / 2) {
    this.panBy(this.width / 2 - screenX, this.height / 2 - screenY);
    this.scale = Math.min(Math.max(this.scale * factor, this.fittedScale / 4), this.fittedScale * MOST_ZOOM);
    this.panBy(screenX - this.width / 2, screenY - this.height / 2);
  }

  fitAll(covered) {
    this.fit(this.tree.dots.sizes.keys(), covered);
    this.fittedScale = this.scale;
  }

  /** Shows these dots as large as they fit. `covered` pixels on the left are hidden by something else. */
  fit(dots, covered) {
    const { x, y, sizes } = this.tree.dots;
    const box = { left: Infinity, right: -Infinity, top: Infinity, bottom: -Infinity };
    for (const dot of dots) {
      const radius = Math.sqrt(sizes[dot]);
      box.left = Math.min(box.left, x[dot] - radius);
      box.right = Math.max(box.right, x[dot] + radius);
      box.top = Math.min(box.top, y[dot] - radius);
      box.bottom = Math.max(box.bottom, y[dot] + radius);
    }
    if (box.left > box.right) return;
    const margin = Math.min(this.tree.dotCount < 300 ? 76 : 52, this.width / 10, this.height / 8);
    const across = (this.width - covered - 2 * margin) / (box.right - box.left);
    const down = (this.height - 2 * margin) / (box.bottom - box.top);
    this.scale = Math.min(across, down, 48);
    this.centreOn((box.left + box.right) / 2, (box.top + box.bottom) / 2, covered);
  }

  /** Goes to a dot, and comes close enough to read the names around it. */
  goTo(dot, covered) {
    const { x, y, sizes } = this.tree.dots;
    const close = Math.min(6, this.height / (4 * Math.sqrt(sizes[dot])));
    this.scale = Math.max(this.scale, close);
    this.centreOn(x[dot], y[dot], covered);
  }

  centreOn(x, y, covered) {
    this.x = x - covered / 2 / this.scale;
    this.y = y;
  }
}
