// Writes names and weights where there is room for them, and nowhere else.

const CELL = 3; // pixels
const HAS_AN_EDGE = 1;
const IS_TAKEN = 2;
const PIXELS_A_NAME = 1100; // With more dots than the screen has room for at this rate, only large dots are named.
const PIXELS_A_WEIGHT = 2200;
const LARGE_DOT = 15; // its radius in pixels
const NAME_MARGIN = 3; // It keeps a name nearer to its own dot than to any other.
const TURNS = [0, 1, -1, 2, -2, 3, -3, 4].map((eighths) => (eighths * Math.PI) / 4);

/** A coarse grid of what lies on the screen. */
class Room {
  constructor(width, height) {
    this.columns = Math.ceil(width / CELL);
    this.rows = Math.ceil(height / CELL);
    this.cells = new Uint8Array(this.columns * this.rows);
  }

  /** Calls `visit` with each cell of a box, and its offset from the box's middle. */
  eachCell({ x, y, width, height }, visit) {
    const top = Math.max(0, Math.floor((y - height / 2) / CELL));
    const left = Math.max(0, Math.floor((x - width / 2) / CELL));
    for (let row = top; row < this.rows && row * CELL <= y + height / 2; row++) {
      for (let column = left; column < this.columns && column * CELL <= x + width / 2; column++) {
        visit(row * this.columns + column, (column + 0.5) * CELL - x, (row + 0.5) * CELL - y);
      }
    }
  }

  take(box) {
    this.eachCell(box, (cell) => (this.cells[cell] = IS_TAKEN));
  }

  takeDisc(x, y, radius) {
    this.eachCell({ x, y, width: 2 * radius, height: 2 * radius }, (cell, right, down) => {
      if (Math.hypot(right, down) <= radius + CELL / 2) this.cells[cell] = IS_TAKEN;
    });
  }

  markEdge(x1, y1, x2, y2) {
    const steps = Math.min(1000, Math.ceil(Math.hypot(x2 - x1, y2 - y1) / CELL));
    for (let step = 0; step < steps; step++) {
      const column = Math.floor((x1 + ((x2 - x1) * step) / steps) / CELL);
      const row = Math.floor((y1 + ((y2 - y1) * step) / steps) / CELL);
      if (column >= 0 && column < this.columns) this.cells[row * this.columns + column] ||= HAS_AN_EDGE;
    }
  }

  /** How many cells with an edge a box would hide. It is Infinity if the box is off the screen or on another. */
  costOf(box) {
    const fitsAcross = box.x > box.width / 2 && box.x + box.width / 2 < this.columns * CELL;
    const fitsDown = box.y > box.height / 2 && box.y + box.height / 2 < this.rows * CELL;
    let cost = fitsAcross && fitsDown ? 0 : Infinity;
    this.eachCell(box, (cell) => (cost += this.cells[cell] === IS_TAKEN ? Infinity : this.cells[cell]));
    return cost;
  }
}

/** `view` is what `scene.js` has worked out: the dots and edges on the screen, and their places. */
function paintNames(painter, tree, view, { picks, path }) {
  const area = view.width * view.height;
  const hasRoomForNames = view.dots.length < area / PIXELS_A_NAME;
  const hasRoomForWeights = view.dots.length < area / PIXELS_A_WEIGHT;
  const size = view.dots.length < area / 20000 ? 13 : 11;
  const pathEdges = (path ?? []).map((link) => link.edge);

  const room = new Room(view.width, view.height);
  if (hasRoomForNames) for (const edge of view.edges) room.markEdge(...view.endsOf(edge));
  for (const dot of view.dots) {
    if (hasRoomForNames || view.radius[dot] > 4) room.takeDisc(view.x[dot], view.y[dot], view.radius[dot]);
  }

  const name = (dot, text, isPicked) => {
    const style = { colour: tree.palette.ink, size: isPicked ? 13 : size, isBold: isPicked };
    const box = placeName(room, tree, view, dot, { width: widthOf(text, style) + 3, height: style.size }, isPicked);
    if (!box) return;
    room.take(box);
    painter.text(text, box.x, box.y, style);
  };
  const weigh = (edge, isWidest) => {
    const style = { colour: isWidest ? tree.palette.ink : tree.palette.muted, size: isWidest ? 13 : size - 1 };
    const text = shortWeight(tree.weights[edge]);
    const box = { ...view.middleOf(edge), width: widthOf(text, style) + 2, height: style.size - 2 };
    const ownCells = 2 + Math.hypot(box.width, box.height) / CELL;
    if (!isWidest && (box.length < box.width + 10 || room.costOf(box) > 1.5 * ownCells)) return;
    room.take(box);
    painter.box(box.x - box.width / 2, box.y - box.height / 2 - 2, box.width, box.height + 3, "white");
    painter.text(text, box.x, box.y, { ...style, isBold: isWidest });
  };

  const pickedDots = new Map(picks.map((part) => [tree.dotOf[part], part]));
  for (const [dot, part] of pickedDots) name(dot, abridged(tree.labels[part]), true);
  const widest = widestOf(path);
  if (widest !== null && view.middleOf(widest).length > 0) weigh(widest, true);
  for (const dot of view.dots) {
    const isWanted = hasRoomForNames ? view.isPickedOut(dot) : view.radius[dot] > LARGE_DOT;
    if (isWanted && !pickedDots.has(dot)) name(dot, tree.nameOfDot(dot), false);
  }
  for (const edge of hasRoomForWeights ? view.edges : pathEdges.slice(0, 500)) {
    if (edge !== widest) weigh(edge, false);
  }
}

/** Tries the sides of a dot, from the one that faces away from its edges. A large dot may hold its name. */
function placeName(room, tree, view, dot, { width, height }, isPicked) {
  const radius = view.radius[dot] + (isPicked ? 8 : 4);
  let awayX = 0;
  let awayY = -0.01;
  for (const link of tree.linksOf(tree.partsIn.of(dot)[0]).slice(0, 8)) {
    const angle = Math.atan2(view.y[dot] - view.y[tree.dotOf[link.part]], view.x[dot] - view.x[tree.dotOf[link.part]]);
    awayX += Math.cos(angle);
    awayY += Math.sin(angle);
  }

  const boxes = TURNS.map((turn) => {
    const angle = Math.atan2(awayY, awayX) + turn;
    const outwards = (share) => Math.max(-1, Math.min(1, 1.6 * share));
    const boxOf = (width, height) => {
      const x = view.x[dot] + radius * Math.cos(angle) + (width / 2) * outwards(Math.cos(angle));
      const y = view.y[dot] + radius * Math.sin(angle) + (height / 2) * outwards(Math.sin(angle));
      return { x, y, width, height };
    };
    return { ...boxOf(width, height), withMargin: boxOf(width + 2 * NAME_MARGIN, height + NAME_MARGIN) };
  });
  const costs = boxes.map((box) => room.costOf(box.withMargin));
  const least = Math.min(...costs);
  const mayHide = isPicked || view.radius[dot] > LARGE_DOT ? Number.MAX_VALUE : width / CELL / 3;
  if (least <= mayHide) return boxes[costs.indexOf(least)];
  if (isPicked) return boxes[0];
  return view.radius[dot] > width / 2 + 4 ? { x: view.x[dot], y: view.y[dot], width, height } : null;
}
