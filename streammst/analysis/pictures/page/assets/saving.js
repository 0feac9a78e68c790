// Saves the view, with its legend, as SVG or PNG, and the clusters as CSV.

const LEGEND_WIDTH = 250;
const CAPTION_HEIGHT = 30;
const ROW_HEIGHT = 20;
const PNG_DETAIL = 2; // pixels for each of the screen's
const FORMULA = /^[=+\-@\t\r]/; // A spreadsheet would run a cell that begins so.

function listenForSaving(scene, state, legend) {
  const { tree, camera } = scene;
  const sizeOfFigure = () => [camera.width + LEGEND_WIDTH, camera.height + CAPTION_HEIGHT];
  const stem = tree.name.replace(/\..*/, "") || "tree";

  byId("save-svg").addEventListener("click", () => {
    const painter = new SvgPainter(...sizeOfFigure());
    paintFigure(painter, scene, state, legend);
    download(new Blob([painter.toString()], { type: "image/svg+xml" }), `${stem}-tree.svg`);
  });
  byId("save-png").addEventListener("click", () => {
    const canvas = document.createElement("canvas");
    [canvas.width, canvas.height] = sizeOfFigure().map((length) => length * PNG_DETAIL);
    const context = canvas.getContext("2d");
    context.scale(PNG_DETAIL, PNG_DETAIL);
    paintFigure(new CanvasPainter(context), scene, state, legend);
    canvas.toBlob((blob) => download(blob, `${stem}-tree.png`));
  });
  byId("protecting").hidden = !(tree.labelsAreText && tree.labels.some((label) => FORMULA.test(label)));
  byId("save-csv").addEventListener("click", () => {
    const text = clustersAsCsv(tree, state.cut, tree.labelsAreText && byId("protect").checked);
    download(new Blob([text], { type: "text/csv" }), `${stem}-clusters.csv`);
  });
}

/** The tree, with the legend on its right and a caption below it. */
function paintFigure(painter, scene, state, legend) {
  const { tree, camera } = scene;
  const { ink, muted } = tree.palette;
  scene.paint(painter, state);
  painter.box(camera.width, 0, LEGEND_WIDTH, camera.height, "white");
  painter.box(0, camera.height, camera.width + LEGEND_WIDTH, CAPTION_HEIGHT, "white");

  const { count, threshold } = state.cut;
  const where = threshold === null ? "" : ` at threshold ${threshold}`;
  const caption = `${tree.title}. ${counted(count, "cluster")}${where}.`;
  const merging = tree.merged ? " Close vertices are merged." : "";
  painter.text(caption + merging, 12, camera.height + CAPTION_HEIGHT / 2, { colour: muted, size: 12, align: "left" });

  const left = camera.width + 16;
  const style = { colour: ink, size: 12, align: "left" };
  const fitting = Math.max(1, Math.min(24, Math.floor(camera.height / ROW_HEIGHT) - 3));
  const isPressed = (row) => legend.pressed.has(row.name);
  const rows = legend.rows.filter((row, place) => place < fitting || isPressed(row));
  painter.text(abridged(legend.title), left, 1.2 * ROW_HEIGHT, { ...style, isBold: true });
  rows.forEach((row, place) => {
    const y = (place + 2.4) * ROW_HEIGHT;
    const turn = (2 * Math.PI) / row.colours.length;
    row.colours.forEach((colour, i) => painter.slice(left + 6, y, 6, i * turn, (i + 1) * turn, colour));
    painter.text(abridged(row.name, 22), left + 20, y, { ...style, isBold: isPressed(row) });
    painter.text(withCommas(row.vertices), left + LEGEND_WIDTH - 28, y, { ...style, colour: muted, align: "right" });
  });
  if (rows.length < legend.rows.length) {
    const more = `and ${withCommas(legend.rows.length - rows.length)} more`;
    painter.text(more, left + 20, (rows.length + 2.4) * ROW_HEIGHT, { ...style, colour: muted });
  }
}

/** The table that `streammst cluster` writes. A merged page has a row for each dot instead. */
function clustersAsCsv(tree, cut, protectsFormulas) {
  const cellOf = (label) => {
    const text = protectsFormulas && FORMULA.test(label) ? `'${label}` : label;
    return /^$|^[\s#%]|\s$|[",\n\r]/.test(text) ? `"${text.replaceAll('"', '""')}"` : text;
  };
  const rows = tree.labels.map((label, part) => {
    const row = `${cellOf(label)},${cut.numbers[part]}`;
    return tree.merged ? `${row},${tree.verticesIn(part)}\n` : `${row}\n`;
  });
  return (tree.merged ? "first_vertex,cluster,vertices_in_dot\n" : "vertex,cluster\n") + rows.join("");
}

function download(blob, name) {
  const link = Object.assign(document.createElement("a"), { href: URL.createObjectURL(blob), download: name });
  link.click();
  setTimeout(() => URL.revokeObjectURL(link.href), 60_000);
}
