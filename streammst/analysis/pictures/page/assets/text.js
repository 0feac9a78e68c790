// Spells numbers and labels for people.

const WITH_COMMAS = new Intl.NumberFormat("en", { maximumFractionDigits: 0 });
const LONGEST_DRAWN_NAME = 28;

function withCommas(number) {
  return WITH_COMMAS.format(number);
}

function counted(number, one, many = `${one}s`) {
  return `${withCommas(number)} ${number === 1 ? one : many}`;
}

/** A weight in few characters, as `axis.short` spells it. */
function shortWeight(weight) {
  const size = Math.abs(Number(weight));
  if (size >= 100 && size < 1e9) return withCommas(weight);
  const rounded = Number(Number(weight).toPrecision(3));
  return size && (size >= 1e9 || size < 1e-4) ? rounded.toExponential() : String(rounded);
}

/** A weight with enough digits to tell it from its neighbours. */
function fullWeight(weight) {
  return exactWeight(typeof weight === "bigint" || Number.isInteger(weight) ? weight : Number(weight.toPrecision(7)));
}

/** A weight that, typed as a threshold, keeps its edge. */
function exactWeight(weight) {
  return typeof weight === "bigint" || Number.isSafeInteger(weight) ? withCommas(weight) : String(weight);
}

/** Spells out the characters that a picture can't show, or that XML forbids. */
function printable(text) {
  const escaped = (character) => `\\u${character.charCodeAt(0).toString(16).padStart(4, "0")}`;
  return text.replace(/[\p{Cc}\p{Cs}\ufffe\uffff]/gu, escaped);
}

function abridged(text, most = LONGEST_DRAWN_NAME) {
  const characters = [...text.slice(0, 2 * most + 2)];
  return printable(characters.length > most ? `${characters.slice(0, most - 1).join("")}…` : text);
}
