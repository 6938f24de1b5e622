// The shaking at one place.

import { eventPath, getFixedJson, setup } from "../api.js";
import { html } from "../dom.js";
import {
  coordinates,
  degreeEffects,
  degreeName,
  fixed,
  measured,
  numeralRange,
  sentence,
  wrapped,
} from "../format.js";
import { _ } from "../i18n.js";
import { shortTitle } from "./measure_switch.js";
import { measureColumn, panelHeading } from "./panel.js";
import { displacements, spectrumChart } from "./spectrum.js";
import { table } from "./table.js";
import { intensityChip } from "./tags.js";

export async function placePanel(map, { lon, lat }) {
  const position = coordinates(lon, lat);
  if (!isOnGrid(map.info.grid, lon, lat)) {
    return [panelHeading(position), html("p", {}, _("This place is outside the map."))];
  }
  const query = new URLSearchParams({ lon: wrapped(lon), lat, version: map.version });
  const [{ measures, distance_km }, town] = await Promise.all([
    getFixedJson(`${eventPath(map.id)}/shaking?${query}`),
    getFixedJson(`/v1/_dashboard/town?${query}`),
  ]);
  const distance = _("{km} km from the epicentre", { km: fixed(distance_km) });
  return [
    panelHeading(town ?? position, town ? `${position} · ${distance}` : distance),
    intensityLine(measures.intensity, map),
    html("p", { class: "muted" }, degreeEffects(measures.intensity.median)),
    html("h3", {}, _("Displacement spectrum, 5% damping")),
    spectrum(measures),
    values(measures),
  ];
}

function isOnGrid({ west, north, spacing_deg, columns, rows }, lon, lat) {
  const column = (wrapped(lon, west + (columns * spacing_deg) / 2) - west) / spacing_deg;
  const row = (north - lat) / spacing_deg;
  return column >= -0.5 && column <= columns - 0.5 && row >= -0.5 && row <= rows - 0.5;
}

const intensityLine = ({ median, sigma }, map) =>
  html(
    "p",
    { class: "verdict" },
    intensityChip(median),
    html("b", {}, sentence(degreeName(median, map))),
    html("span", { class: "muted" }, `${_("90% range")} ${numeralRange(median, sigma)}`),
  );

function spectrum(measures) {
  const field = (key) =>
    Object.fromEntries(Object.entries(measures).map(([name, m]) => [name, m[key]]));
  const points = displacements(field("median"), field("sigma"));
  return spectrumChart([
    { shape: "band", style: "estimate", label: _("90% band"), points },
    { shape: "line", style: "estimate", label: _("Median"), points },
  ]);
}

function values(measures) {
  const column = (key, title) => ({ key, title, cell: (m) => measured(measures[m.name][key], m) });
  const columns = [
    measureColumn(shortTitle),
    column("median", _("Median")),
    column("p05", "5%"),
    column("p95", "95%"),
  ];
  return table(_("Shaking at this place"), columns, Object.values(setup.measures));
}
