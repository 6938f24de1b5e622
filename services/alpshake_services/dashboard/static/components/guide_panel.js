// What stands beside the map until a place or a station is chosen.

import { setup } from "../api.js";
import { html } from "../dom.js";
import { fixed, measured, numeralRange } from "../format.js";
import { _ } from "../i18n.js";
import { changed } from "../router.js";
import { shortTitle } from "./measure_switch.js";
import { properties } from "./panel.js";
import { table } from "./table.js";
import { intensityChip } from "./tags.js";

export function guidePanel({ overview: { towns, notices, measures } }, measure) {
  const peak = measure.kind === "intensity" ? setup.measures.pga : measure;
  return [
    html("h2", { tabindex: -1, "data-key": "panel" }, _("Shaking at a place")),
    html("p", { class: "muted" }, _("Click the map for a spectrum, or a station for its record.")),
    towns.length > 0 && mostShaken(towns, measure),
    greatest(measures[peak.name], peak),
    notices.length > 0 && [
      html("h3", {}, _("Keep in mind")),
      html(
        "ul",
        { class: "notices" },
        notices.map((notice) => html("li", {}, notice)),
      ),
    ],
  ];
}

function greatest({ greatest, recorded }, measure) {
  const inUnit = (value) => `${measured(value, measure)} ${measure.unit}`;
  const link = ({ station }) => html("a", { href: changed({ station, centre: null }) }, station);
  return [
    html("h3", {}, _("Greatest {measure}", { measure: shortTitle(measure) })),
    properties([
      [_("On the map"), inUnit(greatest)],
      [_("Recorded"), recorded && [inUnit(recorded.value), ", ", link(recorded)]],
    ]),
  ];
}

function mostShaken(towns, measure) {
  const link = ({ name, lon, lat }) =>
    html("a", { href: changed({ place: `${lon},${lat}`, centre: null }) }, name);
  const intensity = [
    {
      key: "intensity",
      title: _("Intensity"),
      cell: (town) => intensityChip(town.median.intensity),
    },
    {
      key: "range",
      title: _("90% range"),
      cell: (t) => numeralRange(t.median.intensity, t.sigma.intensity),
    },
  ];
  const amplitude = {
    key: "value",
    title: `${shortTitle(measure)}, ${measure.unit}`,
    cell: (town) => measured(town.median[measure.name], measure),
  };
  const columns = [
    { key: "town", title: _("Town"), text: true, cell: link },
    { key: "distance", title: _("Epicentre"), unit: "km", cell: (t) => fixed(t.distance_km) },
    ...(measure.kind === "intensity" ? intensity : [amplitude]),
  ];
  const ranked = [...towns].sort((a, b) => b.median[measure.name] - a.median[measure.name]);
  return table(_("The most shaken town, and the largest of each intensity"), columns, ranked);
}
