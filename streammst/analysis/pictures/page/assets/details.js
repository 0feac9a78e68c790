// Describes the vertex that was picked last, and the path to it from the one that was picked before.

const FIRST_ROWS = 8; // of a list; a button brings more
const MORE_ROWS = 200;

class Details {
  /** `actions` has `goTo(part)`, `showPath()` and `drop()`. */
  constructor(tree, actions) {
    this.tree = tree;
    this.actions = actions;
    this.card = byId("details");
  }

  /** How many pixels of the tree's left side the card hides. */
  get covered() {
    const floats = !this.card.hidden && getComputedStyle(this.card).position === "absolute";
    return floats ? this.card.offsetLeft + this.card.offsetWidth : 0;
  }

  show({ picks, path, cut }) {
    const hadFocus = this.card.contains(document.activeElement);
    this.card.hidden = !picks.length;
    const part = picks.at(-1);
    const sections = picks.length
      ? [this.heading(part), this.facts(part, cut), this.pathSection(picks, path, cut), ...this.nearby(part)]
      : [];
    this.card.replaceChildren(...sections.flat());
    if (picks.length === 1) this.card.append(element("p", "note", "Pick another vertex to see the path between them."));
    if (hadFocus) (picks.length ? this.card : byId("tree")).focus();
  }

  heading(part) {
    const close = button("close", this.actions.drop, "×");
    close.setAttribute("aria-label", "Close");
    return element("div", "row", element("h2", "text", this.tree.labels[part]), close);
  }

  facts(part, cut) {
    const { tree } = this;
    const others = tree.dots.sizes[tree.dotOf[part]] - 1;
    const facts = [["Cluster", cut.numbers[part] < 0 ? "none (noise)" : String(cut.numbers[part])]];
    if (tree.merged && others) facts.push(["Merged with", counted(others, "other")]);
    for (const { title, values, cells } of tree.columns) facts.push([title, values[cells[part]] || "–"]);
    const rowOf = ([name, value]) => [element("dt", "text", name), element("dd", "text", value)];
    return this.list("dl", facts, rowOf, 30);
  }

  /** The part's neighbours, and then all others that share its dot. */
  nearby(part) {
    const { tree } = this;
    const links = tree.linksOf(part);
    const heading = element("h3", "", links.length ? "Neighbours in the tree" : "No neighbours in the tree");
    const sections = [[heading, ...this.list("ul", links, (link) => this.step(link))]];
    const others = [...tree.partsIn.of(tree.dotOf[part])].filter((other) => other !== part);
    if (others.length) {
      const heading = element("h3", "", `${counted(others.length, "other")} at distance zero`);
      sections.push([heading, ...this.list("ul", others, (other) => this.step({ part: other }))]);
    }
    return sections;
  }

  pathSection(picks, path, cut) {
    if (picks.length < 2) return [];
    const { tree } = this;
    const heading = element("h3", "text", `Path from ${tree.labels[picks[0]]}`);
    if (!path) return [heading, element("p", "", "There is none: they are in different components.")];

    const widest = widestOf(path);
    const place = path.findIndex((link) => link.edge === widest);
    const ends = [path[place - 1]?.part ?? picks[0], path[place].part].map((part) => tree.labels[part]);
    const weight = element("strong", "", exactWeight(tree.weights[widest]));
    const kind = tree.maximum ? "weakest" : "widest";
    const [from, to] = picks.map((part) => cut.numbers[part]);
    const verdict = from === to && from >= 0 ? "They are in the same cluster." : "They are not in the same cluster.";
    const sentence = [`${counted(path.length, "link")}. The ${kind} link is `, weight, `, from ${ends.join(" to ")}. `];
    return [
      heading,
      element("p", "text", ...sentence, verdict),
      ...this.list("ol", [{ part: picks[0] }, ...path], (link) => this.step(link, link.edge === widest)),
      button("more", this.actions.showPath, "Zoom to the path"),
    ];
  }

  step({ part, edge }, isWidest = false) {
    const weight = edge === undefined ? "" : fullWeight(this.tree.weights[edge]);
    const row = entry(this.tree.labels[part], weight, () => this.actions.goTo(part));
    return element("li", isWidest ? "widest" : "", row);
  }

  /** A list of the first items, and a button that adds more. `rowOf` gives an element or several. */
  list(tag, items, rowOf, first = FIRST_ROWS) {
    const list = element(tag);
    let shown = 0;
    const add = (count) => {
      list.append(...items.slice(shown, shown + count).flatMap(rowOf));
      shown += count;
      more.hidden = shown >= items.length;
      more.textContent = more.hidden ? "" : `${withCommas(items.length - shown)} more`;
    };
    const more = button("more", () => add(MORE_ROWS));
    add(items.length <= first + 2 ? items.length : first);
    return [list, more];
  }
}
