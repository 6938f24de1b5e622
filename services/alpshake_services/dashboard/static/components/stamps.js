// What sets a map apart from the latest map of a real, recorded earthquake.

import { html } from "../dom.js";
import { magnitude, worded } from "../format.js";
import { _ } from "../i18n.js";
import { changed } from "../router.js";

const ORIGIN_FIELDS = ["lon", "lat", "depth_km", "magnitude", "magnitude_type"];

/** Each is { tone, word, words }. `map` is null until there is one. */
export function stampsOf(event, map) {
  const info = map?.info;
  const earlier = map && map.version < event.latest_version;
  const revised = map && !earlier && ORIGIN_FIELDS.some((f) => info.event[f] !== event.origin[f]);
  const latest = html("a", { href: changed({ version: null, since: null }) }, _("Show the latest."));
  const noRecord = _("No station record went into this map.");
  const stamp = (applies, tone, word, words) => applies && { tone, word, words };
  return [
    stamp(
      event.status === "withdrawn",
      "withdrawn",
      _("WITHDRAWN"),
      _("Its source or an operator has taken this earthquake back. Do not use this map."),
    ),
    stamp(
      event.kind === "simulated",
      "simulated",
      _("SIMULATED"),
      _("This earthquake did not happen. Its records are simulated."),
    ),
    stamp(
      event.kind === "scenario",
      "scenario",
      _("SCENARIO"),
      _("A what-if calculation, not observed shaking."),
    ),
    stamp(info?.model_only, "model-only", _("MODEL ONLY"), noRecord),
    stamp(
      info?.stations.felt_reports_used > 0 && !info.stations.used,
      "model-only",
      _("FELT REPORTS ONLY"),
      noRecord,
    ),
    stamp(
      info?.stations.provisional > 0,
      "model-only",
      _("PROVISIONAL"),
      _("Some records are incomplete, so the shaking may be stronger than shown."),
    ),
    stamp(earlier, "superseded", _("SUPERSEDED"), [
      _("This is version {version} of {latest}.", {
        version: map?.version,
        latest: event.latest_version,
      }),
      " ",
      latest,
    ]),
    stamp(
      revised,
      "superseded",
      _("SUPERSEDED"),
      _("The origin was revised. This map is for the earlier one, {magnitude}.", {
        magnitude: info && magnitude(info.event),
      }),
    ),
  ].filter(Boolean);
}

export const stampBanners = (stamps) =>
  stamps.map(({ tone, word, words }) =>
    html("p", { class: `stamp ${tone}` }, html("b", {}, word), " ", html("span", {}, words)),
  );

/** Data centres that did not answer, and the like. */
export const problemBanners = ({ problem_details: problems }) =>
  problems.map((problem) =>
    html(
      "p",
      { class: "warning" },
      html("b", {}, _("Stations may be missing.")),
      " ",
      worded(problem),
    ),
  );
