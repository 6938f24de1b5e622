// The four answers: how hard, where, how sure, and what is still awaited.

import { html } from "../dom.js";
import {
  amount,
  count,
  degree,
  degreeName,
  numeral,
  numeralRange,
  sentence,
  Z_90,
} from "../format.js";
import { age } from "./age.js";
import { intensityChip, isUnchecked } from "./tags.js";

const STATES = {
  pending: ["busy", "Making the first map"],
  partial: ["busy", "Making the next map"],
  complete: ["good", "Complete"],
  failed: ["bad", "Failed"],
  withdrawn: ["bad", "Withdrawn"],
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

function howHard({ overview: { peak } }) {
  const answer = [intensityChip(peak.intensity), sentence(degreeName(peak.intensity))];
  const detail = `90% range ${numeralRange(peak.intensity, peak.sigma)}`;
  return fact("intensity", "Greatest intensity (MCS)", answer, detail);
}

function where({ overview: { towns } }) {
  if (!towns.length) return fact("where", "Where", "No town", "None lies on this map");
  const rank = (town) => degree(town.median.intensity);
  const bySize = [...towns].sort((a, b) => rank(b) - rank(a) || b.population - a.population);
  const [first, ...largest] = bySize.filter((town, i) => !i || rank(town) !== rank(bySize[i - 1]));
  const answer = [intensityChip(first.median.intensity), html("span", {}, first.name)];
  const further = largest.slice(0, 2).map((town) => `${numeral(rank(town))} in ${town.name}`);
  return fact("where", "Where", answer, further.join(", "));
}

function howSure({ info, overview }) {
  const { used, total, felt_reports_used: felt } = info.stations;
  const sources = [used && `${used} of ${total} stations`, felt && count(felt, "felt report")];
  const answer = sources.filter(Boolean).join(", ") || "Models alone";
  const spread = amount(Math.exp(Z_90 * overview.typical_pgv_sigma), 2);
  return fact("certainty", "Based on", answer, `PGV typically within a factor of ${spread} (90%)`);
}

function state(event, map) {
  const { status, failure, waiting } = event;
  const [tone, words] = isUnchecked(event) ? ["", "Ended with no records"] : STATES[status];
  const awaiting = status === "partial" && waiting.stations > 0;
  const answer = awaiting ? `Waiting for ${count(waiting.stations, "station")}` : words;
  const made = map && [`Version ${map.version}, `, age(map.info.created)];
  const late = awaiting && waiting.late_stations > 0 && `${waiting.late_stations} late · `;
  const detail = failure ? html("span", { class: "cause" }, sentence(failure)) : [late, made];
  return fact("status", "Status", [html("span", { class: `dot ${tone}` }), answer], detail);
}
