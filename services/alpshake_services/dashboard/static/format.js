// How numbers, times and events are written.

import { setup } from "./api.js";
import { _, language, translated } from "./i18n.js";

export const Z_90 = 1.6448536;
export const MISSING = "–";

/** Three significant digits, with an exponent only when the number is tiny. */
export function amount(value, digits = 3) {
  if (value == null) return MISSING;
  const scientific = value.toExponential(digits - 1);
  const exponent = Number(scientific.split("e")[1]);
  return exponent < -5
    ? scientific
    : Number(scientific).toFixed(Math.max(0, digits - 1 - exponent));
}

export const fixed = (value, decimals = 0) =>
  value == null
    ? MISSING
    : value
        .toFixed(decimals)
        .replace(/^-(?=[0.]+$)/, "")
        .replace("-", "−");

/** To one decimal, which never rounds up into the next degree: 7.46 is in VII, and reads 7.4. */
export const intensityFigure = (value) =>
  fixed(value == null ? null : Math.min(value, Math.round(value) + 0.44), 1);

export const measured = (value, measure) =>
  measure.kind === "intensity" ? intensityFigure(value) : amount(value);

export const factor = (ratio) => (ratio == null ? MISSING : `×${amount(ratio, 2)}`);

export const percent = (share) => `${Math.round(100 * share)}%`;

export const probability = (p) => (p < 0.005 ? "<1%" : p > 0.995 ? ">99%" : percent(p));

export const whole = (number) => number.toLocaleString(language === "en" ? "en" : "de-CH");

/** To two digits, which is all that is known. */
export const headCount = (people) => whole(Number(people.toPrecision(2)));

/** A notice in the reader's language, from its kind and details. */
export function worded({ kind, details, text, quoted }) {
  if (!Object.hasOwn(setup.templates, kind)) return text;
  const inner = {
    notice: quoted && worded(quoted),
    rejection: details.rejection && translated(details.rejection),
  };
  return _(setup.templates[kind], { ...details, ...inner });
}

/** Why a station or a channel is not used. The kind is translated, but not its technical detail. */
export function rejection({ reason, rejection_kind: kind, rejection_detail: detail }) {
  if (kind === "twin") return _("duplicate: the same instrument as {detail}", { detail });
  return kind && kind !== "other" ? `${translated(kind)}: ${detail}` : reason;
}

export const sentence = (words) => words.charAt(0).toUpperCase() + words.slice(1);

export const degree = (intensity) => Math.min(Math.max(Math.round(intensity), 1), 10);

export const numeral = (intensity) => setup.intensity_scale.labels[degree(intensity) - 1];

/** Each scale has its own names, so they come with a map. */
export const degreeName = (intensity, { overview }) => overview.degree_names[degree(intensity) - 1];

export const degreeEffects = (intensity) => setup.degree_effects[degree(intensity) - 1];

/** The degrees that the 90% interval spans, such as "V–VII". */
export function numeralRange(intensity, sigma) {
  const ends = [intensity - Z_90 * sigma, intensity + Z_90 * sigma].map(numeral);
  return [...new Set(ends)].join("–");
}

export const utc = (time) => new Date(time).toISOString().slice(0, 19).replace("T", " ");

/** UTC, and the region's own time beside it. */
export function timeInWords(time) {
  const format = (locale, options) =>
    new Intl.DateTimeFormat(locale, { timeZone: setup.time_zone, ...options });
  const [date, universal] = [new Date(time), utc(time)];
  const local = format("sv", { dateStyle: "short", timeStyle: "medium" }).format(date);
  if (local === universal) return `${universal} UTC`;
  const zone = format("en-GB", { timeZoneName: "short" }).formatToParts(date).at(-1).value;
  const isSameDay = local.slice(0, 10) === universal.slice(0, 10);
  return `${universal} UTC (${isSameDay ? local.slice(11) : local} ${zone})`;
}

export const clock = (time) => `${utc(time).slice(11)} UTC`;

export function duration(seconds) {
  const size = Math.abs(seconds);
  if (size < 120) return `${fixed(seconds)} s`;
  if (size < 7200) return `${fixed(seconds / 60)} min`;
  if (size < 2 * 86400) return `${fixed(seconds / 3600)} h`;
  if (size < 730 * 86400) return _("{count} days", { count: fixed(seconds / 86400) });
  return _("{count} years", { count: fixed(seconds / (365.25 * 86400)) });
}

export const magnitude = (origin) =>
  `${origin.magnitude_type || "M"} ${fixed(origin.magnitude, 1)}`;

export const wrapped = (lon, centre = 0) => lon - 360 * Math.round((lon - centre) / 360);

const compass = (letters) => letters.replace(/[EW]/, (letter) => _(letter));

/** An agency's words stay as they are, unless they have the form that ours have. */
export function placeInWords(place) {
  const [, km, letters, town] = place.match(/^(\d+) km ([NS]?[EW]?) of (.+)$/) ?? [];
  if (!km) return place;
  return contracted(_("{km} km {direction} of {town}", { km, direction: compass(letters), town }));
}

/** French joins a preposition to a town's name: "d’Aigle", "au Locle". */
export const contracted = (words) =>
  (language === "fr" ? setup.french_contractions : []).reduce(
    (text, [pattern, joined]) => text.replace(new RegExp(pattern), joined),
    words,
  );

export function coordinates(lon, lat) {
  const east = wrapped(lon);
  const northSouth = `${Math.abs(lat).toFixed(3)}° ${lat < 0 ? "S" : "N"}`;
  return `${northSouth}, ${Math.abs(east).toFixed(3)}° ${compass(east < 0 ? "W" : "E")}`;
}

export const withUnit = (title, unit) => (unit ? `${title} (${unit})` : title);
