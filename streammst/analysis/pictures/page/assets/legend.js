// The choice of colouring, and its legend. Pressing a row of the legend picks out its vertices.

class Legend {
  /** `onChange` is called when the reader chooses another colouring or presses a row. */
  constructor(tree, onChange) {
    this.tree = tree;
    this.onChange = onChange;
    this.pressed = new Set(); // the names of rows
    this.menu = byId("colour-by");
    const titles = tree.columns.map((column) => column.title);
    this.menu.append(new Option(titles.includes("Cluster") ? "Cluster (as cut)" : "Cluster"));
    for (const title of titles) this.menu.append(element("option", "", title));
    this.menu.selectedIndex = 1 + titles.indexOf(tree.firstColumn);
    this.menu.addEventListener("change", () => {
      this.pressed.clear();
      onChange();
    });
  }

  /** The column of the metadata that is chosen, or undefined for the clusters. */
  get column() {
    return this.tree.columns[this.menu.selectedIndex - 1];
  }

  get title() {
    return this.column?.title ?? "Cluster";
  }

  /** The keys of the rows that are pressed, or null if none is. */
  get pickedKeys() {
    const keys = this.rows.filter((row) => this.pressed.has(row.name)).flatMap((row) => row.keys);
    return keys.length ? new Set(keys) : null;
  }

  show(colouring) {
    if (colouring === this.colouring) return;
    this.colouring = colouring;
    this.rows = rowsOf(colouring);
    this.pressed = new Set(this.rows.map((row) => row.name).filter((name) => this.pressed.has(name)));
    byId("legend").className = colouring.isRamp ? "ramp" : "";
    byId("legend").replaceChildren(...this.rows.map((row) => element("li", "", this.entryFor(row))));
  }

  entryFor({ name, colours, vertices }) {
    const swatch = element("span", "swatch");
    const share = 100 / colours.length;
    const stops = colours.map((colour, i) => `${colour} ${i * share}% ${(i + 1) * share}%`);
    swatch.style.background = colours.length > 1 ? `conic-gradient(${stops})` : colours[0];
    const press = () => {
      if (!this.pressed.delete(name)) this.pressed.add(name);
      made.setAttribute("aria-pressed", this.pressed.has(name));
      this.onChange();
    };
    const made = entry(name, withCommas(vertices), press, swatch);
    made.setAttribute("aria-pressed", this.pressed.has(name));
    return made;
  }
}
