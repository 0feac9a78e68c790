// Holds the page's state, and connects the controls that change it to those that show it.

class Page {
  constructor(data) {
    this.tree = new Tree(data);
    this.state = {
      cut: null,
      colouring: null,
      fills: null,
      pickedKeys: null, // those that the legend has picked out
      picks: [], // the last two parts that the reader picked
      path: null, // between them
    };
    this.showTitles();
    this.legend = new Legend(this.tree, () => this.recolour());
    this.details = new Details(this.tree, {
      goTo: (part) => this.goTo(part),
      showPath: () => this.showPath(),
      drop: () => this.pick(null),
    });
    new ThresholdControls(this.tree, (cut) => this.useCut(cut)).start();
    new Search(this.tree, (part) => this.goTo(part));

    const scene = new Scene(this.tree, new Camera(this.tree));
    this.viewer = new Viewer(byId("tree"), scene, this.state, () => this.details.covered);
    listenForGestures(this.viewer, (dot) => this.pick(dot === null ? null : this.tree.partsIn.of(dot)[0]));
    listenForSaving(scene, this.state, this.legend);
    document.addEventListener("keydown", (event) => this.onKey(event));
  }

  showTitles() {
    const { name, title, dots, maximum, dotCount, vertices } = this.tree;
    document.title = name || title;
    byId("name").textContent = name || title;
    byId("title").textContent = name ? title : "";
    const lengths = `Longer edges are ${maximum ? "weaker" : "heavier"}, on a logarithmic scale.`;
    const areas = dotCount < vertices ? " A dot's area is its count of vertices." : "";
    byId("hint").textContent = `${dots.areInPlace ? "Points are drawn in place." : lengths}${areas}`;
  }

  useCut(cut) {
    this.state.cut = cut;
    this.byCluster = null;
    this.recolour();
    this.details.show(this.state);
  }

  recolour() {
    const { tree, state, legend } = this;
    const colouring = legend.column?.colouring ?? (this.byCluster ??= colouringByCluster(tree, state.cut));
    if (colouring !== state.colouring) Object.assign(state, { colouring, fills: fillsOf(tree, colouring) });
    legend.show(colouring);
    state.pickedKeys = legend.pickedKeys;
    this.viewer?.changed();
  }

  /** Null drops all that is picked. */
  pick(part) {
    const { state } = this;
    if (part === null) state.picks = [];
    else if (part !== state.picks.at(-1)) state.picks = [...state.picks.slice(-1), part];
    state.path = state.picks.length === 2 ? this.tree.pathBetween(...state.picks) : null;
    this.details.show(state);
    this.viewer.changed();
  }

  goTo(part) {
    this.pick(part);
    this.viewer.camera.goTo(this.tree.dotOf[part], this.details.covered);
    this.viewer.moved();
  }

  showPath() {
    const parts = [this.state.picks[0], ...this.state.path.map((link) => link.part)];
    this.viewer.camera.fit(parts.map((part) => this.tree.dotOf[part]), this.details.covered);
    this.viewer.moved();
    this.viewer.changed();
  }

  onKey(event) {
    if (event.key === "Escape") {
      this.pick(null);
    } else if (event.key === "/" && !event.target.matches("input, select")) {
      event.preventDefault();
      byId("search").focus();
    }
  }
}

const page = new Page(readData());
