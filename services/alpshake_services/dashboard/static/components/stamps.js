// What sets a map apart from the latest map of a real, recorded earthquake.

import { html } from "../dom.js";
import { magnitude } from "../format.js";
import { changed } from "../router.js";

const ORIGIN_FIELDS = ["lon", "lat", "depth_km", "magnitude", "magnitude_type"];

/** Each is { tone, word, words }. `map` is null until there is one. */
export function stampsOf(event, map) {
  const info = map?.info;
  const earlier = map && map.version < event.latest_version;
  const revised = map && !earlier && ORIGIN_FIELDS.some((f) => info.event[f] !== event.origin[f]);
  const latest = html("a", { href: changed({ version: null }) }, "Show the latest.");
  return [
    [
      event.status === "withdrawn",
      "withdrawn",
      "Its source or an operator has taken this earthquake back. Do not use this map.",
    ],
    [
      event.kind === "simulated",
      "simulated",
      "This earthquake did not happen. Its records are simulated.",
    ],
    [event.kind === "scenario", "scenario", "A what-if calculation, not observed shaking."],
    [info?.model_only, "model only", "No station record went into this map."],
    [
      info?.stations.felt_reports_used > 0 && !info.stations.used,
      "felt reports only",
      "No station record went into this map.",
    ],
    [
      earlier,
      "superseded",
      [`This is version ${map?.version} of ${event.latest_version}. `, latest],
    ],
    [
      revised,
      "superseded",
      `The origin was revised. This map is for the earlier one, ${info && magnitude(info.event)}.`,
    ],
  ]
    .filter(([applies]) => applies)
    .map(([, word, words]) => ({ tone: word.replaceAll(" ", "-"), word, words }));
}

export const stampBanners = (stamps) =>
  stamps.map(({ tone, word, words }) =>
    html("p", { class: `stamp ${tone}` }, html("b", {}, word), " ", html("span", {}, words)),
  );

/** Data centres that did not answer, and the like. */
export const problemBanners = ({ problems }) =>
  problems.map((problem) =>
    html("p", { class: "warning" }, html("b", {}, "Stations may be missing."), " ", problem),
  );
