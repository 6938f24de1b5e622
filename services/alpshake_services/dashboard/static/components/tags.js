// Small labels: intensity, status and the kind of a map.

import { setup } from "../api.js";
import { html } from "../dom.js";
import { degree, degreeEffects, intensityFigure, MISSING, numeral } from "../format.js";
import { _ } from "../i18n.js";

const STATUSES = {
  pending: [_("Pending"), "busy"],
  partial: [_("Partial"), "busy"],
  complete: [_("Complete"), "good"],
  failed: [_("Failed"), "bad"],
  withdrawn: [_("Withdrawn"), "bad"],
};
const KINDS = { simulated: _("Simulated"), scenario: _("Scenario") };
const WHITE_TEXT_FROM = 9;

/** `scale` is for lists, whose maps may each have another. */
export function intensityChip(intensity, scale) {
  if (intensity == null) return MISSING;
  const nearest = degree(intensity);
  const style = {
    background: `rgb(${setup.intensity_scale.colours[nearest - 1]})`,
    color: nearest >= WHITE_TEXT_FROM ? "white" : "#111",
  };
  const value = [intensityFigure(intensity), scale].filter(Boolean).join(", ");
  const title = `${_("Intensity")} ${value}. ${degreeEffects(intensity)}`;
  return html("span", { class: "chip", style, title }, numeral(intensity));
}

export const figureAndChip = (intensity) =>
  intensity == null
    ? MISSING
    : [html("small", {}, intensityFigure(intensity)), " ", intensityChip(intensity)];

export const tag = (words, tone = "") => [" ", html("span", { class: `tag ${tone}` }, words)];

/** A map that no station has checked is never shown as complete and green. */
export const isUnchecked = ({ status, model_only }) => status === "complete" && model_only;

export const statusTag = (event) =>
  isUnchecked(event) ? tag(_("No records")) : tag(...STATUSES[event.status]);

export const kindTags = (event) => [
  event.kind !== "real" && tag(KINDS[event.kind], `solid ${event.kind}`),
  event.model_only && tag(_("Model only"), "solid model-only"),
  event.stations_provisional > 0 && tag(_("Provisional"), "busy"),
];
