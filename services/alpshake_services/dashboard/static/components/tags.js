// Small labels: intensity, status and the kind of a map.

import { setup } from "../api.js";
import { html } from "../dom.js";
import { degree, MISSING, numeral, sentence } from "../format.js";

const TONES = {
  pending: "busy",
  partial: "busy",
  complete: "good",
  failed: "bad",
  withdrawn: "bad",
};
const WHITE_TEXT_FROM = 9;

export function intensityChip(intensity) {
  if (intensity == null) return MISSING;
  const whole = degree(intensity);
  const style = {
    background: `rgb(${setup.intensity_scale.colours[whole - 1]})`,
    color: whole >= WHITE_TEXT_FROM ? "white" : "#111",
  };
  const title = `Intensity ${intensity.toFixed(1)}`;
  return html("span", { class: "chip", style, title }, numeral(intensity));
}

export const tag = (words, tone = "") => [" ", html("span", { class: `tag ${tone}` }, words)];

/** A map that no station has checked is never shown as complete and green. */
export const isUnchecked = ({ status, model_only }) => status === "complete" && model_only;

export const statusTag = (event) =>
  isUnchecked(event) ? tag("No records") : tag(sentence(event.status), TONES[event.status]);

export const kindTags = (event) => [
  event.kind !== "real" && tag(sentence(event.kind), `solid ${event.kind}`),
  event.model_only && tag("Model only", "solid model-only"),
];
