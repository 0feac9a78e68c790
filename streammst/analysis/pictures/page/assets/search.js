// Finds vertices by any part of their labels, whatever the case and the accents.

const MOST_SUGGESTIONS = 8;

function folded(text) {
  return text.normalize("NFD").replace(/[\u0300-\u036f]/g, "").toLowerCase();
}

class Search {
  /** `onFind` gets the part that the reader chooses. */
  constructor(tree, onFind) {
    this.tree = tree;
    this.onFind = onFind;
    this.field = byId("search");
    this.matches = [];
    this.active = 0;
    this.field.addEventListener("input", () => this.suggest());
    this.field.addEventListener("blur", () => this.close());
    this.field.addEventListener("keydown", (event) => this.onKey(event));
    byId("suggestions").addEventListener("mousedown", (event) => event.preventDefault()); // The field keeps the focus.
  }

  /** The label itself comes first, then its like in another case, then those that begin with the text. */
  find(text) {
    this.foldedLabels ??= this.tree.labels.map(folded);
    const wanted = folded(text.trim() || text);
    const ranks = [[], [], [], []];
    this.foldedLabels.forEach((label, part) => {
      const place = label.indexOf(wanted);
      if (this.tree.labels[part] === text) ranks[0].push(part);
      else if (place >= 0) ranks[label === wanted ? 1 : place === 0 ? 2 : 3].push(part);
    });
    return ranks.flat();
  }

  suggest() {
    if (!this.field.value) return this.close();
    const found = this.find(this.field.value);
    this.matches = found.slice(0, MOST_SUGGESTIONS);
    byId("matches").replaceChildren(...this.matches.map((part, place) => this.optionFor(part, place)));
    const scope = this.tree.merged ? " Only the first vertex of each dot is on this page." : "";
    byId("match-count").textContent = `${counted(found.length, "match", "matches")}.${scope}`;
    byId("suggestions").hidden = false;
    this.activate(0);
  }

  optionFor(part, place) {
    const option = element("li", "one-line", this.tree.labels[part]);
    option.id = `match-${place}`;
    option.setAttribute("role", "option");
    option.addEventListener("click", () => this.choose(part));
    return option;
  }

  activate(place) {
    this.active = (place + this.matches.length) % this.matches.length;
    [...byId("matches").children].forEach((option, i) => option.setAttribute("aria-selected", i === this.active));
    if (this.matches.length) this.field.setAttribute("aria-activedescendant", `match-${this.active}`);
  }

  onKey(event) {
    const isOpen = !byId("suggestions").hidden;
    if (event.key === "Escape" && isOpen) {
      event.stopPropagation();
      this.close();
    } else if (event.key === "ArrowDown" || event.key === "ArrowUp") {
      if (isOpen) this.activate(this.active + (event.key === "ArrowDown" ? 1 : -1));
      else this.suggest();
    } else if (event.key === "Enter" && !event.isComposing) {
      if (!isOpen) this.suggest();
      if (this.matches.length) this.choose(this.matches[this.active]);
    } else {
      return;
    }
    event.preventDefault();
  }

  /** The text stays selected, so that typing looks for another vertex. */
  choose(part) {
    this.close();
    this.field.select();
    this.onFind(part);
  }

  close() {
    this.matches = [];
    this.field.removeAttribute("aria-activedescendant");
    byId("matches").replaceChildren();
    byId("suggestions").hidden = true;
  }
}
