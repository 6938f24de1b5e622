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
import { choose, chosenMeasure, shortTitle } from "./measure_switch.js";
import { measureColumn, panelHeading } from "./panel.js";
import { spectrumChart } from "./spectrum.js";
import { table } from "./table.js";
import { intensityChip } from "./tags.js";

// Sixteen a decade, from 0.01 to 10 s.
const PERIODS_S = [...Array(49).keys()].map((i) => Number((10 ** (i / 16 - 2)).toPrecision(3)));
const DAMPINGS_PERCENT = [2, 3, 5, 7, 10, 15, 20, 30];

export async function placePanel(map, { lon, lat }, choices) {
  const position = coordinates(lon, lat);
  if (!isOnGrid(map.info.grid, lon, lat)) {
    return [panelHeading(position), html("p", {}, _("This place is outside the map."))];
  }
  const query = new URLSearchParams({ lon: wrapped(lon), lat, version: map.version });
  const chosen = chosenSpectrum(choices);
  const [{ measures, repi_km }, ordinates, town] = await Promise.all([
    getFixedJson(`${eventPath(map.id)}/shaking?${query}`),
    getFixedJson(`${eventPath(map.id)}/shaking?${query}&${spectrumQuery(chosen)}`),
    getFixedJson(`/v1/_dashboard/town?${query}`),
  ]);
  const distance = _("{km} km from the epicentre", { km: fixed(repi_km) });
  return [
    panelHeading(town ?? position, town ? `${position} · ${distance}` : distance),
    intensityLine(measures.intensity, map),
    html("p", { class: "muted" }, degreeEffects(measures.intensity.median)),
    html("h3", {}, _("Response spectrum")),
    html("div", { class: "spectrum-switches" }, spectrumSwitches(choices, chosen)),
    spectrum(ordinates.measures, chosen.spectrum),
    html("h3", {}, _("Horizontal shaking, 5% damping")),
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

/** What can be chosen of the spectrum, by its key in the page's address. */
const spectrumChoices = (query) => ({
  spectrum: {
    label: _("Response spectrum"),
    usual: chosenMeasure(query).kind === "drs" ? "drs" : "psa",
    options: { psa: _("Acceleration"), drs: _("Displacement") },
  },
  component: {
    label: _("Component"),
    usual: "horizontal",
    options: { horizontal: _("horizontal"), vertical: _("vertical") },
  },
  damping: {
    label: _("Damping"),
    usual: "5",
    options: Object.fromEntries(
      DAMPINGS_PERCENT.map((percent) => [percent, _("{percent}% damping", { percent })]),
    ),
  },
});

const chosenSpectrum = (query) =>
  Object.fromEntries(
    Object.entries(spectrumChoices(query)).map(([key, { usual, options }]) => [
      key,
      Object.hasOwn(options, query.get(key)) ? query.get(key) : usual,
    ]),
  );

const spectrumQuery = ({ spectrum, damping, component }) =>
  new URLSearchParams({ measures: PERIODS_S.map((t) => `${spectrum}_${t}`), damping, component });

const spectrumSwitches = (query, chosen) =>
  Object.entries(spectrumChoices(query)).map(([key, { label, options }]) =>
    html(
      "select",
      {
        "data-key": key,
        "aria-label": label,
        onchange: ({ target }) => choose({ [key]: target.value }),
      },
      Object.entries(options).map(([value, words]) =>
        html("option", { value, selected: value === chosen[key] }, words),
      ),
    ),
  );

function spectrum(measures, kind) {
  const points = PERIODS_S.map((x) => {
    const { median, p05, p95 } = measures[`${kind}_${x}`];
    return { x, y: median, low: p05, high: p95 };
  });
  const series = [
    { shape: "band", style: "estimate", label: _("90% band"), points },
    { shape: "line", style: "estimate", label: _("Median"), points },
  ];
  return spectrumChart(series, kind);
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
