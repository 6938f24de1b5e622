// How a place is named in a table, and the one search that finds it.

import { setup } from "../api.js";
import { html } from "../dom.js";
import { language, LANGUAGES } from "../i18n.js";

const COUNTRIES = Object.fromEntries(
  LANGUAGES.map((code) => [code, new Intl.DisplayNames(code, { type: "region" })]),
);
const countryName = (code, spoken = language) => COUNTRIES[spoken].of(code);

/** What follows a place's name. A country is spelt out, since FR is the canton of Fribourg. */
export function whereabouts({ name, canton, country }) {
  if (canton && name.endsWith(`(${canton})`)) return null;
  return (canton || country) && [" ", html("small", {}, canton || countryName(country))];
}

/** A place's own names, and those of its canton or country, in every language. */
export const namesOf = ({ name, other_names: others, canton, country }) => [
  name,
  ...(others ?? []),
  ...(canton ? [canton, ...(setup.cantons[canton] ?? [])] : []),
  ...(country && !canton ? LANGUAGES.map((spoken) => countryName(country, spoken)) : []),
];

/** So that "zurich" and "zuerich" find Zürich, and "sankt gallen" St. Gallen. */
const folded = (text) =>
  text
    .normalize("NFD")
    .toLowerCase()
    .replace(/\b(sankt|sainte?)\b/g, "st")
    .replace(/œ/g, "oe")
    .replace(/ß/g, "ss")
    .replace(/[^\p{L}\p{N}]/gu, "")
    .replace(/([aou])e/g, "$1");

/** A row's texts, made ready for `matches`. */
export const searchable = (texts) => ({
  whole: new Set(texts),
  folded: texts.map((text) => folded(text ?? "")).join("|"),
});

/**
 * Whether a row's texts hold each typed word. A canton's letters and a degree's numeral, in
 * capitals, mean only that: "FR" finds neither France nor Frutigen, and "VI" not VII.
 */
export function matches(typed, amongPlaces) {
  const words = typed.split(/[\s,()]+/).filter(Boolean);
  const isCode = (word) =>
    amongPlaces && (Object.hasOwn(setup.cantons, word) || /^[IVX]+$/.test(word));
  const [codes, parts] = [words.filter(isCode), words.filter((word) => !isCode(word)).map(folded)];
  return ({ whole, folded: text }) =>
    codes.every((code) => whole.has(code)) &&
    parts.every((part) => text.includes(part));
}
