// The forest: which parts are joined, which share a dot, and the path between two of them.

/** Lists the places of `owners` by their value, which is below `count`. */
class Groups {
  constructor(owners, count) {
    this.starts = new Int32Array(count + 1);
    for (const owner of owners) this.starts[owner + 1]++;
    for (let i = 0; i < count; i++) this.starts[i + 1] += this.starts[i];
    const next = this.starts.slice();
    this.places = new Int32Array(owners.length);
    for (let place = 0; place < owners.length; place++) this.places[next[owners[place]]++] = place;
  }

  of(owner) {
    return this.places.subarray(this.starts[owner], this.starts[owner + 1]);
  }
}

class Tree {
  constructor(data) {
    Object.assign(this, data);
    this.partCount = data.labels.length;
    this.dotCount = data.dots.sizes.length;
    this.edgeCount = data.weights.length;
    this.dotEnds = Int32Array.from(data.ends, (part) => data.dotOf[part]);
    this.endsAt = new Groups(data.ends, this.partCount);
    this.partsIn = new Groups(data.dotOf, this.dotCount);
  }

  verticesIn(part) {
    return this.merged ? this.dots.sizes[part] : 1;
  }

  /** The first label in a dot, and how many other vertices it holds. */
  nameOfDot(dot) {
    const others = this.dots.sizes[dot] - 1;
    return abridged(this.labels[this.partsIn.of(dot)[0]]) + (others ? ` +${withCommas(others)}` : "");
  }

  /** The part's links, closest first. A link is an edge and the part at its other end. */
  linksOf(part) {
    return Array.from(this.endsAt.of(part), (end) => ({ edge: end >> 1, part: this.ends[end ^ 1] }));
  }

  /** The links that lead from one part to another, or null if they are in different trees. */
  pathBetween(from, to) {
    const wayBack = new Int32Array(this.partCount).fill(-1); // the end of an edge that is nearer to `to`
    const queue = [to];
    for (const part of queue) {
      if (part === from) break;
      for (const end of this.endsAt.of(part)) {
        const other = this.ends[end ^ 1];
        if (other !== to && wayBack[other] < 0) {
          wayBack[other] = end;
          queue.push(other);
        }
      }
    }
    const links = [];
    for (let part = from; part !== to; part = this.ends[wayBack[part]]) {
      if (wayBack[part] < 0) return null;
      links.push({ edge: wayBack[part] >> 1, part: this.ends[wayBack[part]] });
    }
    return links;
  }

  /** Whether a threshold cuts an edge of this weight. */
  isBeyond(threshold, weight) {
    return this.maximum ? weight < threshold : weight > threshold;
  }

  /** How many of the first edges a threshold keeps. */
  edgesWithin(threshold) {
    let low = 0;
    let high = this.edgeCount;
    while (low < high) {
      const middle = (low + high) >> 1;
      if (this.isBeyond(threshold, this.weights[middle])) high = middle;
      else low = middle + 1;
    }
    return low;
  }
}

/** The edge of a path that a threshold would cut first, or null. Edges are numbered in the order in which they join. */
function widestOf(path) {
  return path?.length ? path.reduce((widest, link) => Math.max(widest, link.edge), 0) : null;
}
