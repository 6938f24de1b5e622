// The four answers: how hard, where, how sure, and what is still awaited.

import { html } from "../dom.js";
import {
  amount,
  contracted,
  degree,
  degreeEffects,
  degreeName,
  numeral,
  numeralRange,
  sentence,
  Z_90,
} from "../format.js";
import { _, ngettext } from "../i18n.js";
import { age } from "./age.js";
import { intensityChip, isUnchecked } from "./tags.js";

const STATES = {
  pending: ["busy", _("Making the first map")],
  partial: ["busy", _("Making the next map")],
  complete: ["good", _("Complete")],
  failed: ["bad", _("Failed")],
  withdrawn: ["bad", _("Withdrawn")],
};

const fact = (key, question, answer, detail) =>
  html(
    "div",
    { "data-fact": key },
    html("dt", {}, question),
    html("dd", { class: "answer" }, answer),
    html("dd", { class: "detail" }, detail),
  );

export const keyFacts = (event, map) =>
  html(
    "dl",
    { class: "facts" },
    map && [howHard(map), where(map), howSure(map)],
    state(event, map),
  );

function howHard(map) {
  const { peak, intensity_scale: scale } = map.overview;
  const answer = [intensityChip(peak.intensity), sentence(degreeName(peak.intensity, map))];
  const range = `${_("90% range")} ${numeralRange(peak.intensity, peak.sigma)}`;
  const detail = [range, html("span", { class: "minor" }, `. ${degreeEffects(peak.intensity)}`)];
  const question = _("Intensity ({scale}) in the epicentral area", { scale });
  return fact("intensity", question, answer, detail);
}

function where({ overview: { towns } }) {
  if (!towns.length)
    return fact("where", _("Worst-hit town"), _("No town"), _("None lies on this map"));
  const rank = (town) => degree(town.median.intensity);
  const [first, ...others] = towns;
  const bySize = others
    .filter((town) => rank(town) < rank(first) || town.population > first.population)
    .sort((a, b) => rank(b) - rank(a) || b.population - a.population);
  const largest = bySize.filter((town, i) => !i || rank(town) !== rank(bySize[i - 1]));
  const answer = [intensityChip(first.median.intensity), html("span", {}, first.name)];
  const further = largest
    .slice(0, 2)
    .map((town) => _("{what} in {place}", { what: numeral(rank(town)), place: town.name }))
    .map(contracted);
  return fact("where", _("Worst-hit town"), answer, further.join(", "));
}

function howSure({ info, overview }) {
  const { used, total, felt_reports_used: felt } = info.stations;
  const sources = [
    used && _("{used} of {total} stations", { used, total }),
    felt && ngettext("{count} felt report", "{count} felt reports", felt),
  ];
  const answer = sources.filter(Boolean).join(", ") || _("Models alone");
  const spread = amount(Math.exp(Z_90 * overview.typical_pgv_sigma), 2);
  const detail = _("PGV typically within a factor of {spread} (90%)", { spread });
  return fact("certainty", _("Based on"), answer, detail);
}

const versionInWords = (event, { version }) =>
  event.reviewed_versions.includes(version)
    ? _("Version {version}, reviewed", { version })
    : _("Version {version}, automatic", { version });

function state(event, map) {
  const { status, failure, waiting } = event;
  const [tone, words] = isUnchecked(event) ? ["", _("Ended with no records")] : STATES[status];
  const awaiting = status === "partial" && waiting.stations > 0;
  const answer = awaiting
    ? ngettext("Waiting for {count} station", "Waiting for {count} stations", waiting.stations)
    : words;
  const made = map && [`${versionInWords(event, map)}, `, age(map.info.created)];
  const late =
    awaiting &&
    waiting.late_stations > 0 &&
    `${_("{count} late", { count: waiting.late_stations })} · `;
  const detail = failure ? html("span", { class: "cause" }, sentence(failure)) : [late, made];
  return fact("status", _("Status"), [html("span", { class: `dot ${tone}` }), answer], detail);
}
