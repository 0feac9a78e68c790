// The threshold's number field and slider, and what they report: the count of clusters, the curve and the command.

const SLIDER_STEPS = 1000;
const KEY_STEPS = { ArrowLeft: -1, ArrowDown: -1, ArrowRight: 1, ArrowUp: 1, PageDown: -100, PageUp: 100 };

class ThresholdControls {
  /** `onCut` gets each new cut. */
  constructor(tree, onCut) {
    this.tree = tree;
    this.onCut = onCut;
    this.axis = new Axis(tree.axis);
    this.field = byId("threshold");
    this.slider = byId("slider");
    this.areWhole = tree.weights.every((weight) => Number.isInteger(Number(weight)));
    this.chips = new Map(tree.cuts.map((cut) => [cut, button("", () => this.choose(cut), cut.name)]));
    byId("cuts").append(...[...this.chips.values()].reverse());
    byId("cuts").hidden = !tree.cuts.length;
    if (tree.merged) Object.assign(byId("merged"), { hidden: false, textContent: this.noticeOfMerging() });

    this.field.addEventListener("input", () => this.field.value && this.cutAt(this.field.value, this.field));
    this.field.addEventListener("keydown", (event) => this.stepField(event));
    this.slider.addEventListener("input", () => this.cutAt(this.thresholdAt(Number(this.slider.value)), this.slider));
    this.slider.addEventListener("keydown", (event) => this.stepSlider(event));
    new ResizeObserver(() => paintCurve(byId("curve"), tree, this.axis, this.cut)).observe(byId("curve"));
  }

  /** Starts with the command's clusters, or else with every edge kept. */
  start() {
    const { cuts, weights, merged } = this.tree;
    this.choose(cuts[0] ?? cutAt(this.tree, String(weights.at(-1) ?? merged?.floor ?? 0)));
  }

  /** `origin` is the control that the reader is using, which is left as it is. */
  cutAt(text, origin) {
    const cut = cutAt(this.tree, text);
    if (cut) return this.choose(cut, origin);
    if (origin !== this.field) return this.choose(cutAt(this.tree, this.tree.merged.floor));
    const refusal = `This page can't cut ${this.tree.maximum ? "above" : "below"} ${this.tree.merged.floor}.`;
    this.field.setCustomValidity(refusal);
    byId("count").textContent = "Out of range";
    byId("count-note").textContent = `${refusal} The command can.`;
    this.showCommand(this.tree.command.before + text + this.tree.command.after);
  }

  choose(cut, origin) {
    this.cut = cut;
    this.field.setCustomValidity("");
    if (origin !== this.field) this.field.value = Number.isFinite(Number(cut.threshold ?? NaN)) ? cut.threshold : "";
    if (origin !== this.slider && cut.threshold !== null) {
      this.slider.value = SLIDER_STEPS * this.axis.placeOf(thresholdOf(cut.threshold));
    }
    this.slider.setAttribute("aria-valuetext", cut.threshold ?? "none");
    for (const [given, chip] of this.chips) chip.setAttribute("aria-pressed", given === cut);
    byId("count").textContent = counted(cut.count, "cluster");
    const mayDiffer = this.tree.hasState && !this.tree.cuts.includes(cut);
    const caveat = mayDiffer ? " The state may number these clusters otherwise." : "";
    byId("count-note").textContent = this.meaningOf(cut) + caveat;
    this.showCommand(cut.command);
    paintCurve(byId("curve"), this.tree, this.axis, cut);
    this.onCut(cut);
  }

  /** Each word is kept whole, or a line could end with the dashes of a flag. */
  showCommand(command) {
    const pieces = command.split(/( )/).map((piece) => (piece === " " ? piece : element("span", "", piece)));
    byId("command").replaceChildren(...pieces);
  }

  meaningOf(cut) {
    const { maximum, isReachability, sizeLimit } = this.tree;
    if (cut.threshold === null) return "As the command found them. Move the slider to cut the tree instead.";
    const what = isReachability ? "Mutual reachabilities" : "Edges";
    const limit = sizeLimit ? `, and clusters kept to ${counted(sizeLimit, "vertex", "vertices")}` : "";
    if (!cut.isCut.includes(1) && cut.count === this.tree.components) return "No edge is cut.";
    return `${what} ${maximum ? "below" : "above"} ${exactWeight(thresholdOf(cut.threshold))} are cut${limit}.`;
  }

  noticeOfMerging() {
    const { vertices, dotCount, maximum, merged } = this.tree;
    const shown = `${withCommas(vertices - merged.leftOut)} are shown as ${counted(dotCount, "dot")}`;
    const sentences = [`Close vertices are merged: ${shown}.`];
    if (merged.floor) sentences.push(`So this page can't cut ${maximum ? "above" : "below"} ${merged.floor}.`);
    if (merged.leftOut) sentences.push(`Small components, of ${withCommas(merged.leftOut)} vertices, are not drawn.`);
    sentences.push("The search and the CSV have the first vertex of each dot.");
    return sentences.join(" ");
  }

  /** The roundest number that a step of the slider stands for. Its ends stand for the ends of the axis. */
  thresholdAt(step) {
    const weightAt = (offset) => this.axis.weightAt((step + offset) / SLIDER_STEPS);
    const weight = weightAt(0);
    if (this.areWhole && weightAt(2) - weightAt(-2) < 1) return String(Math.round(weight));
    for (let digits = 1; digits < 17 && step > 0 && step < SLIDER_STEPS; digits++) {
      const round = Number(weight.toPrecision(digits));
      if (round >= weightAt(-2) && round <= weightAt(2)) return String(round);
    }
    const isAtLast = step === (this.tree.maximum ? 0 : SLIDER_STEPS) && Number(this.tree.weights.at(-1)) === weight;
    return String(isAtLast ? this.tree.weights.at(-1) : weight);
  }

  /** A key moves the slider on to a threshold that gives other clusters. */
  stepSlider(event) {
    if (!(event.key in KEY_STEPS)) return;
    event.preventDefault();
    const direction = Math.sign(KEY_STEPS[event.key]);
    const kept = this.tree.edgesWithin(thresholdOf(this.cut.threshold ?? this.thresholdAt(Number(this.slider.value))));
    const clamped = (step) => Math.max(0, Math.min(SLIDER_STEPS, step));
    let step = clamped(Number(this.slider.value) + KEY_STEPS[event.key]);
    const keptAt = (step) => this.tree.edgesWithin(thresholdOf(this.thresholdAt(step)));
    while (step % SLIDER_STEPS && keptAt(step) === kept) step += direction;
    const next = Math.abs(KEY_STEPS[event.key]) === 1 ? this.nextWeight(kept, direction) : undefined;
    const wouldSkip = next !== undefined && this.tree.edgesWithin(next) !== keptAt(step);
    this.cutAt(wouldSkip ? String(next) : this.thresholdAt(step));
  }

  /** The nearest weight that keeps other edges, unless the weights are too many to step through one by one. */
  nextWeight(kept, direction) {
    const { weights, maximum } = this.tree;
    this.distinctWeights ??= new Set(weights).size;
    if (this.distinctWeights > SLIDER_STEPS) return undefined;
    const keepsMore = maximum ? direction < 0 : direction > 0;
    return keepsMore ? weights[kept] : weights[weights.indexOf(weights[kept - 1]) - 1];
  }

  /** The field's own arrows add 1, which suits only whole weights. */
  stepField(event) {
    if (!this.areWhole && (event.key === "ArrowUp" || event.key === "ArrowDown")) this.stepSlider(event);
  }
}
