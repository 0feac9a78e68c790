// Cuts the tree at a threshold, into the clusters that `streammst cluster` would find, with the same numbers.
//
// A *cut* has a `threshold` (as text, or null), a `count` of clusters, the cluster `numbers` of the parts,
// `isCut` for each edge, and the `command` that gives it.

/** A whole number stays exact, however large, as it does on the command line. */
function thresholdOf(text) {
  const number = Number(text.replace("inf", "Infinity"));
  return /^[-+]?\d+$/.test(text) && !Number.isSafeInteger(number) ? BigInt(text) : number;
}

/** Whether a threshold would have to cut inside the dots of a merged page. */
function isPastFloor(tree, threshold) {
  return Boolean(tree.merged?.floor) && tree.isBeyond(threshold, thresholdOf(tree.merged.floor));
}

/** The command's own cut at this threshold, or a new one, or null if the page can't cut there. */
function cutAt(tree, text) {
  const threshold = thresholdOf(text);
  const kept = tree.edgesWithin(threshold);
  const command = tree.command.before + text + tree.command.after;
  const given = tree.cuts.filter((cut) => cut.threshold !== null);
  const exact = given.find((cut) => thresholdOf(cut.threshold) == threshold); // a number may equal a BigInt
  if (exact) return exact;
  if (isPastFloor(tree, threshold)) return null;

  // A state gives clusters other numbers. They hold for as long as the clusters are the same.
  const same = given.find((cut) => !cut.colouring && tree.edgesWithin(thresholdOf(cut.threshold)) === kept);
  const { count, numbers, isCut } = same ?? clustersOfFirstEdges(tree, kept);
  return { threshold: text, command, count, numbers, isCut };
}

/** Union-find, in which the lower root wins. It follows `size_limit.py` where clusters have a limit on their size. */
function clustersOfFirstEdges(tree, kept) {
  const parent = new Int32Array(tree.partCount).map((_, part) => part);
  const sizes = new Int32Array(tree.partCount).fill(1);
  const isCut = new Uint8Array(tree.edgeCount).fill(1);
  const most = tree.sizeLimit ?? Infinity;
  const rootOf = (part) => {
    while (parent[part] !== part) part = parent[part] = parent[parent[part]];
    return part;
  };

  let count = tree.components + tree.edgeCount;
  for (let edge = 0; edge < kept; edge++) {
    const a = rootOf(tree.ends[2 * edge]);
    const b = rootOf(tree.ends[2 * edge + 1]);
    if (sizes[a] + sizes[b] > most) {
      sizes[a] = sizes[b] = most;
    } else {
      parent[Math.max(a, b)] = Math.min(a, b);
      sizes[Math.min(a, b)] = sizes[a] + sizes[b];
      isCut[edge] = 0;
      count--;
    }
  }

  // Clusters count from 0, in the order of their first vertices.
  const numbers = new Float64Array(tree.partCount);
  let shown = 0;
  for (let part = 0; part < tree.partCount; part++) {
    const isFirst = parent[part] === part;
    numbers[part] = isFirst ? shown++ + (tree.merged?.leftOutBefore[part] ?? 0) : numbers[parent[part]];
  }
  return { count, numbers, isCut };
}

/** The number of clusters at a threshold, before any limit on their size. */
function clustersAt(tree, threshold) {
  return tree.components + tree.edgeCount - tree.edgesWithin(threshold);
}
