// Reads the data that `content.py` wrote into the page.
//
// A *part* is what the page can tell apart: a vertex, or in a very large tree a group of close vertices.
// A *dot* is what it draws. Vertices at distance zero share one.
//
//   labels, dotOf      for each part: the label of its first vertex, and its dot
//   dots               x, y and sizes; a single vertex has the radius 1
//   ends, weights      two parts and a weight for each edge, in the order in which edges join clusters
//   merged             null if the parts are vertices; else the threshold's floor, and what is left out
//   cuts               the clusters that the command found, at each of its thresholds
//   columns            the metadata: each column's distinct values, the cell of each part, and a colouring

const ARRAY_TYPES = {
  int8: Int8Array,
  uint8: Uint8Array,
  int16: Int16Array,
  uint16: Uint16Array,
  int32: Int32Array,
  uint32: Uint32Array,
  int64: BigInt64Array,
  float64: Float64Array,
};

function readData() {
  return unpacked(JSON.parse(document.getElementById("data").textContent));
}

function unpacked(value) {
  if (Array.isArray(value)) return typeof value[0] === "object" ? value.map(unpacked) : value;
  if (value === null || typeof value !== "object") return value;
  if ("base64" in value) return typedArray(value.type, value.base64);
  return Object.fromEntries(Object.entries(value).map(([name, item]) => [name, unpacked(item)]));
}

function typedArray(type, base64) {
  const text = atob(base64);
  const bytes = new Uint8Array(text.length);
  for (let i = 0; i < text.length; i++) bytes[i] = text.charCodeAt(i);
  return new ARRAY_TYPES[type](bytes.buffer);
}
