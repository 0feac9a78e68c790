// Paints the tree as a camera sees it: edges, then dots, then what is picked, then names.

const SPECK = 1.4; // the radius in pixels below which a dot has no outline and no slices
const LEAST_RADIUS = 0.8;
const SPECKS_AT_ONCE = 1000; // Painting all of one colour at once would hide the others wherever dots are dense.
const MOST_DASHED = 1500; // More dashed edges than this only shimmer.
const HUB_DEGREE = 40;
const FADED = "#e4e7ea"; // of the dots that the legend has not picked out

class Scene {
  constructor(tree, camera) {
    this.tree = tree;
    this.camera = camera;
    const sizes = tree.dots.sizes;
    this.largestFirst = Int32Array.from(sizes.keys()).sort((a, b) => sizes[b] - sizes[a] || a - b);
    const degrees = new Int32Array(tree.dotCount);
    for (const dot of tree.dotEnds) degrees[dot]++;
    this.isSpoke = new Uint8Array(tree.edgeCount).map((_, edge) => {
      const first = degrees[tree.dotEnds[2 * edge]];
      const second = degrees[tree.dotEnds[2 * edge + 1]];
      return (first >= HUB_DEGREE) !== (second >= HUB_DEGREE);
    });
    this.x = new Float64Array(tree.dotCount); // on the screen, as of the last painting
    this.y = new Float64Array(tree.dotCount);
    this.radius = new Float64Array(tree.dotCount);
  }

  /** `state` says how the tree is cut and coloured, and what is picked. */
  paint(painter, state) {
    const view = this.view(state);
    painter.box(0, 0, view.width + 1, view.height + 1, "white"); // A canvas may end in part of a pixel.
    this.paintEdges(painter, view, state);
    const links = state.picks.length ? this.tree.linksOf(state.picks.at(-1)).slice(0, 200) : [];
    painter.lines(links.flatMap((link) => view.endsOf(link.edge)), { colour: this.tree.palette.ink, width: 1 });
    this.paintDots(painter, view, state);
    this.paintPath(painter, view, state);
    for (const dot of state.picks.map((part) => this.tree.dotOf[part])) {
      painter.circle(view.x[dot], view.y[dot], view.radius[dot] + 3.5, { stroke: "white", width: 5 });
      painter.circle(view.x[dot], view.y[dot], view.radius[dot] + 3.5, { stroke: this.tree.palette.ink, width: 2 });
    }
    paintNames(painter, this.tree, view, state);
  }

  /** Works out what is on the screen, and where. */
  view({ fills, pickedKeys }) {
    const { tree, camera, x, y, radius } = this;
    const { width, height, unit } = camera;
    const dots = [];
    for (const dot of this.largestFirst) {
      x[dot] = camera.screenX(tree.dots.x[dot]);
      y[dot] = camera.screenY(tree.dots.y[dot]);
      const reach = (radius[dot] = Math.max(LEAST_RADIUS, unit * Math.sqrt(tree.dots.sizes[dot])));
      if (x[dot] > -reach && x[dot] < width + reach && y[dot] > -reach && y[dot] < height + reach) dots.push(dot);
    }

    const edges = [];
    for (let edge = 0; edge < tree.edgeCount; edge++) {
      const a = tree.dotEnds[2 * edge];
      const b = tree.dotEnds[2 * edge + 1];
      const isBeside = (x[a] < 0 && x[b] < 0) || (x[a] > width && x[b] > width);
      const isAboveOrBelow = (y[a] < 0 && y[b] < 0) || (y[a] > height && y[b] > height);
      if (a !== b && !isBeside && !isAboveOrBelow) edges.push(edge);
    }

    const dotsOf = (edge) => [tree.dotEnds[2 * edge], tree.dotEnds[2 * edge + 1]];
    const endsOf = (edge) => dotsOf(edge).flatMap((dot) => [x[dot], y[dot]]);
    const middleOf = (edge) => {
      const [a, b] = dotsOf(edge);
      const apart = Math.hypot(x[b] - x[a], y[b] - y[a]) || 1;
      const length = apart - radius[a] - radius[b]; // of what shows between the dots
      const share = (radius[a] + length / 2) / apart;
      return { x: x[a] + share * (x[b] - x[a]), y: y[a] + share * (y[b] - y[a]), length };
    };
    const isPickedOut = (dot) =>
      !pickedKeys || pickedKeys.has(fills.keyOfDot[dot]) || fills.pies.get(dot)?.some(([key]) => pickedKeys.has(key));
    return { width, height, x, y, radius, dots, edges, endsOf, middleOf, isPickedOut };
  }

  /** The spokes of hubs are a layer of their own, since they would hide the other edges if they were as thick. */
  paintEdges(painter, { x, y, radius, edges, width, height }, { cut, pickedKeys }) {
    const { dotEnds, palette } = this.tree;
    const layers = [0, 1].map(() => ({ kept: [], severed: [], length: 0 }));
    for (const edge of edges) {
      const a = dotEnds[2 * edge];
      const b = dotEnds[2 * edge + 1];
      const length = Math.abs(x[a] - x[b]) + Math.abs(y[a] - y[b]);
      if (length < radius[a] + radius[b]) continue; // Its dots hide it.
      const layer = layers[this.isSpoke[edge] ? 0 : 1];
      (cut.isCut[edge] ? layer.severed : layer.kept).push(x[a], y[a], x[b], y[b]);
      layer.length += Math.min(length, width + height);
    }

    // The more line there is, the thinner it is drawn.
    for (const { kept, severed, length } of layers) {
      const spacing = (width * height) / Math.max(1, length);
      const thickness = spacing > 80 ? 1.5 : Math.max(0.03, Math.min(1, spacing / 20));
      const dash = severed.length < 4 * MOST_DASHED ? [4, 3] : [];
      painter.lines(severed, { colour: palette.cutEdge, width: Math.min(1, thickness), dash });
      painter.lines(kept, { colour: pickedKeys ? palette.cutEdge : palette.edge, width: thickness });
    }
  }

  paintDots(painter, view, { colouring, fills, pickedKeys }) {
    const colours = colouring.keys.map((key, number) => (!pickedKeys || pickedKeys.has(number) ? key.colour : FADED));
    const layers = pickedKeys
      ? [view.dots.filter((dot) => !view.isPickedOut(dot)), view.dots.filter(view.isPickedOut)]
      : [view.dots];
    layers.forEach((dots, layer) => {
      const leastRadius = layer && dots.length < 3000 ? 2.5 : 0; // A few dots that are picked out must be seen.
      const specks = new Map();
      const paintSpecks = () => {
        for (const [colour, points] of specks) painter.specks(points, colour);
        specks.clear();
      };
      dots.forEach((dot, place) => {
        const radius = Math.max(leastRadius, view.radius[dot]);
        const slices = fills.pies.get(dot);
        const colour = colours[slices ? this.largestOf(slices, pickedKeys) : fills.keyOfDot[dot]];
        if (radius < SPECK) {
          if (!specks.has(colour)) specks.set(colour, []);
          specks.get(colour).push(view.x[dot], view.y[dot], radius);
        } else {
          const disc = [view.x[dot], view.y[dot], radius];
          if (slices) this.paintPie(painter, disc, slices, this.tree.dots.sizes[dot], colours);
          const stroke = pickedKeys && !layer ? undefined : this.tree.palette.outline;
          painter.circle(...disc, { fill: slices ? undefined : colour, stroke, width: Math.min(1, radius / 5) });
        }
        if (place % SPECKS_AT_ONCE === 0) paintSpecks();
      });
      paintSpecks();
    });
  }

  /** The key that stands for a pie that is too small for slices. */
  largestOf(slices, pickedKeys) {
    const worth = ([key, vertices]) => (pickedKeys?.has(key) ? Infinity : vertices);
    return slices.reduce((best, slice) => (worth(slice) > worth(best) ? slice : best))[0];
  }

  /** Slices of one colour that follow each other are painted as one, so that no seams show. */
  paintPie(painter, disc, slices, vertices, colours) {
    let from = -Math.PI / 2;
    let to = from;
    slices.forEach(([key, share], i) => {
      to += (2 * Math.PI * share) / vertices;
      if (colours[slices[i + 1]?.[0]] === colours[key]) return;
      painter.slice(...disc, from, to, colours[key]);
      from = to;
    });
  }

  paintPath(painter, view, { path }) {
    const widest = widestOf(path);
    if (widest === null) return;
    const betweenRims = (edge) => {
      const [x1, y1, x2, y2] = view.endsOf(edge);
      const middle = view.middleOf(edge);
      if (this.camera.unit < SPECK || middle.length < 2) return [x1, y1, x2, y2];
      const half = middle.length / 2 / Math.hypot(x2 - x1, y2 - y1);
      return [-half, half].flatMap((share) => [middle.x + share * (x2 - x1), middle.y + share * (y2 - y1)]);
    };
    const colour = this.tree.palette.ink;
    painter.lines(path.flatMap((link) => betweenRims(link.edge)), { colour, width: 2 });
    painter.lines(betweenRims(widest), { colour, width: 5 });
  }

  /** The dot that is at a point of the screen, or nearest to it within `slack` pixels. Small dots lie on top. */
  dotAt(screenX, screenY, slack) {
    const { tree, camera } = this;
    const unit = camera.unit;
    let found = null;
    let best = Infinity;
    for (let dot = 0; dot < tree.dotCount; dot++) {
      const radius = unit * Math.sqrt(tree.dots.sizes[dot]);
      const right = camera.screenX(tree.dots.x[dot]) - screenX;
      const down = camera.screenY(tree.dots.y[dot]) - screenY;
      const distance = Math.sqrt(right * right + down * down);
      const rank = distance <= radius ? -1 / (1 + distance + radius) : distance - radius;
      if (rank <= slack && rank < best) {
        found = dot;
        best = rank;
      }
    }
    return found;
  }
}
