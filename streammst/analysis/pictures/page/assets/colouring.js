// Colours the dots. A *colouring* has the `keys` of a legend, and `shares` that say how many vertices of each key
// lie in each part. Without `shares.parts`, share i is the whole of part i.

const MOST_LISTED_CLUSTERS = 200;

/** The rule of `cluster_colours.py`, with more of the smaller clusters listed by number. */
function colouringByCluster(tree, cut) {
  if (cut.colouring) return cut.colouring;
  const { categories, pale, alone } = tree.palette;
  const sizes = new Map();
  cut.numbers.forEach((number, part) => sizes.set(number, (sizes.get(number) ?? 0) + tree.verticesIn(part)));
  const largest = [...sizes].filter(([number, size]) => number >= 0 && size > 1);
  largest.sort((a, b) => b[1] - a[1] || a[0] - b[0]);
  const listed = largest.slice(0, MOST_LISTED_CLUSTERS).map(([number]) => number);

  const keys = [
    ...listed.map((number, rank) => ({
      name: `Cluster ${number}`,
      colour: categories[rank] ?? pale[number % pale.length],
    })),
    ...pale.map((colour) => ({ name: "Smaller clusters", colour })),
    { name: "Alone", colour: alone },
    { name: "Noise", colour: alone },
  ].map((key) => ({ ...key, vertices: 0 }));
  const ranks = new Map(listed.map((number, rank) => [number, rank]));
  const keyOf = (number) => {
    if (number < 0) return keys.length - 1;
    if (sizes.get(number) === 1) return keys.length - 2;
    return ranks.get(number) ?? listed.length + (number % pale.length);
  };

  const shares = { keys: Uint16Array.from(cut.numbers, keyOf) };
  shares.keys.forEach((key, part) => (keys[key].vertices += tree.verticesIn(part)));
  return { keys, shares, isRamp: false };
}

/** The rows of a legend. Keys that follow each other under one name share a row. */
function rowsOf(colouring) {
  const rows = [];
  colouring.keys.forEach(({ name, colour, vertices }, key) => {
    if (!vertices) return;
    if (rows.at(-1)?.name !== name) rows.push({ name, colours: [], keys: [], vertices: 0 });
    rows.at(-1).colours.push(colour);
    rows.at(-1).keys.push(key);
    rows.at(-1).vertices += vertices;
  });
  return rows;
}

/** The key of each dot. A dot with several has -1, and its slices are in `pies`, as pairs of a key and its vertices. */
function fillsOf(tree, { shares }) {
  const keyOfDot = new Int32Array(tree.dotCount).fill(-1);
  const tallies = new Map();
  shares.keys.forEach((key, share) => {
    const part = shares.parts?.[share] ?? share;
    const vertices = shares.vertices?.[share] ?? tree.verticesIn(part);
    const dot = tree.dotOf[part];
    if (vertices === tree.dots.sizes[dot]) {
      keyOfDot[dot] = key;
    } else {
      if (!tallies.has(dot)) tallies.set(dot, new Map());
      tallies.get(dot).set(key, (tallies.get(dot).get(key) ?? 0) + vertices);
    }
  });

  const pies = new Map();
  for (const [dot, tally] of tallies) {
    const slices = [...tally].sort((a, b) => a[0] - b[0]);
    if (slices.length === 1) keyOfDot[dot] = slices[0][0];
    else pies.set(dot, slices);
  }
  return { keyOfDot, pies };
}
