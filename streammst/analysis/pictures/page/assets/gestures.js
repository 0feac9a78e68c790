// Moves the view and picks dots: by mouse, by touch and by keyboard.

const CLICK_PIXELS = 4; // A pointer that moves further than this drags.
const SLACK_PIXELS = { mouse: 6, touch: 16 };
const KEY_PIXELS = 80;
const ZOOM_STEP = 1.5;
const ARROWS = { ArrowLeft: [1, 0], ArrowRight: [-1, 0], ArrowUp: [0, 1], ArrowDown: [0, -1] };

/** `onPick` gets a dot, or null for the background. */
function listenForGestures(viewer, onPick) {
  const zoom = (...how) => {
    viewer.camera.zoomBy(...how);
    viewer.moved();
  };
  listenForPointers(viewer, onPick);
  listenForKeys(viewer, zoom, onPick);
  viewer.canvas.addEventListener("wheel", (event) => {
    event.preventDefault();
    const pixels = event.deltaY * (event.deltaMode ? 30 : 1) * (event.ctrlKey ? 5 : 1); // A pinch comes with Control.
    zoom(Math.exp(-Math.max(-400, Math.min(400, pixels)) / 400), event.offsetX, event.offsetY);
    showTip(viewer, null);
  });
  byId("zoom-in").addEventListener("click", () => zoom(ZOOM_STEP));
  byId("zoom-out").addEventListener("click", () => zoom(1 / ZOOM_STEP));
  byId("zoom-all").addEventListener("click", () => viewer.fitAll());
}

function listenForPointers(viewer, onPick) {
  const { canvas, camera, scene } = viewer;
  const pointers = new Map(); // the place of each that is down
  const placeOf = (event) => ({ x: event.offsetX, y: event.offsetY });
  const dotUnder = (event) => scene.dotAt(event.offsetX, event.offsetY, SLACK_PIXELS[event.pointerType] ?? 8);
  let travel = 0;

  canvas.addEventListener("pointerdown", (event) => {
    if (event.button) return;
    canvas.setPointerCapture(event.pointerId);
    travel = pointers.size ? Infinity : 0;
    pointers.set(event.pointerId, placeOf(event));
    showTip(viewer, null);
  });
  canvas.addEventListener("pointermove", (event) => {
    const from = pointers.get(event.pointerId);
    const to = placeOf(event);
    if (!from) return showTip(viewer, dotUnder(event), to);
    pointers.set(event.pointerId, to);
    travel += Math.hypot(to.x - from.x, to.y - from.y);
    const other = [...pointers.values()].find((place) => place !== to);
    const apart = (place) => Math.max(1, Math.hypot(place.x - other.x, place.y - other.y));
    if (other) camera.zoomBy(apart(to) / apart(from), other.x, other.y);
    else camera.panBy(to.x - from.x, to.y - from.y);
    viewer.moved();
  });
  canvas.addEventListener("pointerup", (event) => {
    if (pointers.delete(event.pointerId) && travel <= CLICK_PIXELS) onPick(dotUnder(event));
  });
  canvas.addEventListener("pointercancel", (event) => pointers.delete(event.pointerId));
  canvas.addEventListener("pointerleave", () => showTip(viewer, null));
}

function listenForKeys(viewer, zoom, onPick) {
  const { canvas, camera, scene } = viewer;
  canvas.addEventListener("keydown", (event) => {
    if (event.ctrlKey || event.metaKey || event.altKey) return;
    if (event.key in ARROWS) {
      camera.panBy(...ARROWS[event.key].map((sign) => sign * KEY_PIXELS));
      viewer.moved();
    } else if (event.key === "+" || event.key === "=") zoom(ZOOM_STEP);
    else if (event.key === "-") zoom(1 / ZOOM_STEP);
    else if (event.key === "0") viewer.fitAll();
    else if (event.key === "Enter") onPick(scene.dotAt(camera.width / 2, camera.height / 2, Infinity));
    else return;
    event.preventDefault();
  });
}

/** Names the dot under the mouse, on the side of it that has more room. */
function showTip({ canvas, camera, scene }, dot, place) {
  const tip = byId("tip");
  tip.hidden = dot === null;
  canvas.classList.toggle("over-a-dot", dot !== null);
  if (dot === null) return;
  tip.textContent = scene.tree.nameOfDot(dot);
  tip.style.left = `${place.x < camera.width / 2 ? place.x + 14 : place.x - 14 - tip.offsetWidth}px`;
  tip.style.top = `${Math.max(0, place.y - 26)}px`;
}
