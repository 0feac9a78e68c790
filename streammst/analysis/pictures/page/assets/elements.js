// Makes the page's elements. Users' text only ever becomes a text node, so none of it can be taken for markup.

function byId(id) {
  return document.getElementById(id);
}

/** `children` are elements or strings. */
function element(tag, className, ...children) {
  const made = document.createElement(tag);
  if (className) made.className = className;
  made.append(...children);
  return made;
}

function button(className, onPress, ...children) {
  const made = element("button", className, ...children);
  made.type = "button";
  made.addEventListener("click", onPress);
  return made;
}

/** A row of a list that can be pressed, with a name on its left and a figure on its right. */
function entry(name, figure, onPress, ...marks) {
  const label = element("span", "one-line", name);
  label.title = name;
  return button("entry", onPress, ...marks, label, " ", element("span", "figure", figure));
}

/** Gives a canvas as many pixels as it covers, and returns its context, which draws in CSS pixels. */
function sharpContext(canvas) {
  const width = Math.max(1, Math.round(canvas.clientWidth * devicePixelRatio));
  const height = Math.max(1, Math.round(canvas.clientHeight * devicePixelRatio));
  if (canvas.width !== width || canvas.height !== height) Object.assign(canvas, { width, height });
  const context = canvas.getContext("2d");
  context.setTransform(devicePixelRatio, 0, 0, devicePixelRatio, 0, 0);
  return context;
}
