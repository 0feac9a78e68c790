// The curve of the number of clusters against the threshold, and the axis that it shares with the slider.

const PLOT_MARGINS = { left: 38, right: 8, top: 8, bottom: 20 }; // The slider's thumb moves between the first two.

/** The axis of `axis.py`. Places along it run from 0 to 1. */
class Axis {
  constructor({ low, high, bend, ticks }) {
    Object.assign(this, { low, high, bend, ticks });
  }

  straightened(weight) {
    return this.bend ? Math.asinh(Math.max(-1e300, Math.min(1e300, weight / this.bend))) : weight / 2;
  }

  placeOf(weight) {
    const low = this.straightened(this.low);
    const place = (this.straightened(Number(weight)) - low) / (this.straightened(this.high) - low);
    return Math.max(0, Math.min(1, place));
  }

  weightAt(place) {
    if (place <= 0 || place >= 1) return place <= 0 ? this.low : this.high;
    const straightened = (1 - place) * this.straightened(this.low) + place * this.straightened(this.high);
    return this.bend ? Math.sinh(straightened) * this.bend : straightened * 2;
  }
}

/** Counts are on a scale of logarithms if they are many, since the last few clusters matter most. */
function paintCurve(canvas, tree, axis, cut) {
  const context = sharpContext(canvas);
  const { palette } = tree;
  const { left, top } = PLOT_MARGINS;
  const right = canvas.clientWidth - PLOT_MARGINS.right;
  const bottom = canvas.clientHeight - PLOT_MARGINS.bottom;
  const most = Math.max(2, clustersAt(tree, tree.maximum ? axis.high : axis.low));
  const least = Math.min(most - 1, tree.components);
  const scaled = most > 30 * least ? Math.log : (count) => count;
  const xOf = (weight) => left + axis.placeOf(weight) * (right - left);
  const yOf = (count) => bottom - ((bottom - top) * (scaled(count) - scaled(least))) / (scaled(most) - scaled(least));
  const painter = new CanvasPainter(context);
  const label = (text, x, y, textAlign) => {
    Object.assign(context, { font: fontOf(11), fillStyle: palette.muted, textAlign, textBaseline: "middle" });
    context.fillText(text, x, y);
  };
  context.clearRect(0, 0, canvas.clientWidth, canvas.clientHeight);

  const compact = new Intl.NumberFormat("en", { notation: "compact" });
  const middle = scaled === Math.log ? 10 ** Math.round(Math.log10(least * most) / 2) : least;
  for (const count of new Set([least, middle, most])) {
    painter.lines([left, yOf(count), right, yOf(count)], { colour: "#dde1e5", width: 1 });
    label(count < 1000 ? String(count) : compact.format(count), left - 6, yOf(count), "right");
  }
  let free = 0;
  for (const tick of axis.ticks) {
    const isCompact = Math.abs(tick) >= 1e4 && Math.abs(tick) < 1e15 && Number(tick.toPrecision(2)) === tick;
    const text = isCompact ? compact.format(tick) : fullWeight(tick);
    const half = widthOf(text, { size: 11 }) / 2;
    const x = Math.min(xOf(tick), canvas.clientWidth - half);
    if (x - half < free) continue;
    painter.lines([xOf(tick), bottom, xOf(tick), bottom + 4], { colour: palette.edge, width: 1 });
    label(text, x, bottom + 13, "center");
    free = x + half + 6;
  }

  const steps = new Path2D();
  for (let x = left; x <= right; x += 0.5) {
    const threshold = axis.weightAt((x - left) / (right - left));
    if (!isPastFloor(tree, threshold)) steps.lineTo(x, yOf(clustersAt(tree, threshold)));
  }
  Object.assign(context, { strokeStyle: palette.plain, lineWidth: 1.75, lineJoin: "round" });
  context.stroke(steps);

  if (cut.threshold === null || isPastFloor(tree, thresholdOf(cut.threshold))) return;
  const threshold = thresholdOf(cut.threshold);
  const y = Math.max(top, yOf(clustersAt(tree, threshold)));
  painter.lines([xOf(threshold), top, xOf(threshold), bottom], { colour: palette.ink, width: 1, dash: [3, 3] });
  painter.circle(xOf(threshold), y, 4, { fill: palette.ink, stroke: "white", width: 1.5 });
}
