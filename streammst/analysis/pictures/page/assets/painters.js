// Two painters with the same methods, so that the screen, a PNG and an SVG show the same thing.
//
// `lines` takes x1, y1, x2, y2 for each line, and `specks` takes x, y, radius for each of many tiny dots.

const FONT = 'system-ui, -apple-system, "Segoe UI", Roboto, "Helvetica Neue", Arial, sans-serif';
const HALO_WIDTH = 3.5;
const LINES_A_PATH = 64; // A canvas is slow to stroke a path that is long.

class CanvasPainter {
  constructor(context) {
    this.context = context;
  }

  box(x, y, width, height, colour) {
    this.context.fillStyle = colour;
    this.context.fillRect(x, y, width, height);
  }

  lines(points, { colour, width, dash = [] }) {
    const context = this.context;
    Object.assign(context, { strokeStyle: colour, lineWidth: width });
    context.setLineDash(dash);
    for (let start = 0; start < points.length; start += 4 * LINES_A_PATH) {
      context.beginPath();
      for (let i = start; i < Math.min(points.length, start + 4 * LINES_A_PATH); i += 4) {
        context.moveTo(points[i], points[i + 1]);
        context.lineTo(points[i + 2], points[i + 3]);
      }
      context.stroke();
    }
    context.setLineDash([]);
  }

  /** A square of the same area looks the same at this size, and is far quicker. */
  specks(points, colour) {
    this.context.fillStyle = colour;
    for (let i = 0; i < points.length; i += 3) {
      const side = points[i + 2] * Math.sqrt(Math.PI);
      this.context.fillRect(points[i] - side / 2, points[i + 1] - side / 2, side, side);
    }
  }

  circle(x, y, radius, { fill, stroke, width }) {
    const context = this.context;
    context.beginPath();
    context.arc(x, y, radius, 0, 2 * Math.PI);
    if (fill) {
      context.fillStyle = fill;
      context.fill();
    }
    if (stroke) {
      context.strokeStyle = stroke;
      context.lineWidth = width;
      context.stroke();
    }
  }

  slice(x, y, radius, from, to, colour) {
    const context = this.context;
    context.beginPath();
    context.moveTo(x, y);
    context.arc(x, y, radius, from, to);
    context.fillStyle = colour;
    context.fill();
  }

  /** `y` is the middle of the line. The text has a white halo, to be legible over edges. */
  text(text, x, y, { colour, size, isBold = false, align = "center" }) {
    const context = this.context;
    Object.assign(context, { font: fontOf(size, isBold), textAlign: align, textBaseline: "middle" });
    Object.assign(context, { strokeStyle: "white", lineWidth: HALO_WIDTH, lineJoin: "round", fillStyle: colour });
    context.strokeText(text, x, y);
    context.fillText(text, x, y);
  }
}

class SvgPainter {
  constructor(width, height) {
    this.root = this.made("svg", { width, height, viewBox: `0 0 ${width} ${height}`, "font-family": FONT });
  }

  made(tag, attributes) {
    const made = document.createElementNS("http://www.w3.org/2000/svg", tag);
    for (const [name, value] of Object.entries(attributes)) {
      made.setAttribute(name, typeof value === "number" ? rounded(value) : value);
    }
    return made;
  }

  add(tag, attributes) {
    return this.root.appendChild(this.made(tag, attributes));
  }

  box(x, y, width, height, colour) {
    this.add("rect", { x, y, width, height, fill: colour });
  }

  lines(points, { colour, width, dash = [] }) {
    const style = { stroke: colour, "stroke-width": width, "stroke-dasharray": dash.join(" ") || "none" };
    const group = points.length ? this.add("g", style) : null;
    for (let i = 0; i < points.length; i += 4) {
      group.append(this.made("line", { x1: points[i], y1: points[i + 1], x2: points[i + 2], y2: points[i + 3] }));
    }
  }

  specks(points, colour) {
    const group = this.add("g", { fill: colour });
    for (let i = 0; i < points.length; i += 3) {
      group.append(this.made("circle", { cx: points[i], cy: points[i + 1], r: points[i + 2] }));
    }
  }

  circle(x, y, radius, { fill = "none", stroke = "none", width = 0 }) {
    this.add("circle", { cx: x, cy: y, r: radius, fill, stroke, "stroke-width": width });
  }

  slice(x, y, radius, from, to, colour) {
    const onRim = (angle) => `${rounded(x + radius * Math.cos(angle))} ${rounded(y + radius * Math.sin(angle))}`;
    const arcTo = (angle) => `A${rounded(radius)} ${rounded(radius)} 0 0 1 ${onRim(angle)}`;
    // Two arcs, since one whose ends all but meet is not drawn.
    const d = `M${rounded(x)} ${rounded(y)}L${onRim(from)}${arcTo((from + to) / 2)}${arcTo(to)}Z`;
    this.add("path", { d, fill: colour });
  }

  text(text, x, y, { colour, size, isBold = false, align = "center" }) {
    const anchor = { left: "start", center: "middle", right: "end" }[align];
    const font = { "font-size": size, "font-weight": isBold ? 600 : 400, "text-anchor": anchor };
    const halo = { stroke: "white", "stroke-width": HALO_WIDTH, "stroke-linejoin": "round", "paint-order": "stroke" };
    this.add("text", { x, y: y + 0.35 * size, fill: colour, ...font, ...halo }).textContent = text;
  }

  toString() {
    return new XMLSerializer().serializeToString(this.root);
  }
}

function rounded(number) {
  return Math.round(number * 100) / 100;
}

function fontOf(size, isBold) {
  return `${isBold ? 600 : 400} ${size}px ${FONT}`;
}

const RULER = document.createElement("canvas").getContext("2d");

function widthOf(text, { size, isBold = false }) {
  RULER.font = fontOf(size, isBold);
  return RULER.measureText(text).width;
}
