// What one station recorded, what was expected there, and why the map did or did not use it.

import { eventPath, getFixedJson, setup } from "../api.js";
import { html } from "../dom.js";
import { amount, factor, fixed, measured, MISSING, rejection, sentence } from "../format.js";
import { _ } from "../i18n.js";
import { stationPage } from "../router.js";
import { shortTitle } from "./measure_switch.js";
import { measureColumn, panelHeading, properties } from "./panel.js";
import { displacements, spectrumChart } from "./spectrum.js";
import { table } from "./table.js";
import { tag } from "./tags.js";
import { traces } from "./traces.js";

// Noise further below the record than this would squeeze the spectra into a strip.
const NOISE_DRAWN_WITHIN = 100;

export async function stationPanel(map, code, controls) {
  if (!map.stations.some((each) => each.station === code)) {
    return [
      panelHeading(code),
      html("p", {}, _("This station has no part in this version of the map.")),
    ];
  }
  const path = `${eventPath(map.id)}/stations/${encodeURIComponent(code)}?version=${map.version}`;
  const station = await getFixedJson(path);
  const distances = station.repi_km != null && [
    _("{km} km from the epicentre", { km: fixed(station.repi_km) }),
    _("{km} km from the rupture", { km: fixed(station.rrup_km) }),
  ];
  return [
    panelHeading(code, [station.name, distances].flat().filter(Boolean).join(" · ")),
    verdict(station),
    controls,
    properties([[_("Filter"), filter(station)]]),
    spectrum(station),
    traces(station),
    html("h3", {}, _("Station")),
    site(station),
    values(station),
    html(
      "p",
      {},
      html(
        "a",
        { href: stationPage(code) },
        _("{station} in other earthquakes", { station: code }),
      ),
    ),
  ];
}

function verdict(station) {
  const { used, provisional, outliers, notes } = station;
  const words = used
    ? outliers.length
      ? _("Except as an outlier in {measures}.", { measures: outliers.join(", ") })
      : _("It passed the checks.")
    : `${sentence(rejection(station))}.`;
  return [
    html(
      "p",
      { class: "verdict" },
      used ? tag(_("Used"), "good") : tag(_("Not used"), "bad"),
      html("span", {}, words),
    ),
    provisional &&
      html(
        "p",
        { class: "verdict" },
        tag(_("Provisional"), "busy"),
        html("span", {}, _("Only the first part of its record has come.")),
      ),
    notes.map((note) => html("p", { class: "muted" }, `${sentence(note)}.`)),
  ];
}

function spectrum({ used, observed, unusable, noise, predicted, predicted_sigma, prior }) {
  const expected = displacements(predicted, predicted_sigma);
  const recorded = displacements({ ...unusable, ...observed });
  const floor = Math.min(...recorded.map(({ y }) => y)) / NOISE_DRAWN_WITHIN;
  const [allNoise, noiseInView] = [
    displacements(noise),
    displacements(noise).filter(({ y }) => y >= floor),
  ];
  const series = [
    { shape: "band", style: "estimate", points: expected },
    {
      shape: "line",
      style: "estimate",
      label: _("Predicted without it, 90% band"),
      points: expected,
    },
    { shape: "line", style: "prior", label: _("Models alone"), points: displacements(prior) },
    { shape: "points", style: "noise", label: _("Noise"), points: noiseInView },
    {
      shape: "points",
      style: used ? "observed" : "rejected",
      label: _("Observed"),
      points: displacements(observed),
    },
    {
      shape: "points",
      style: "unusable",
      label: _("Observed, not usable"),
      points: displacements(unusable),
    },
  ];
  if (!series.some(({ points }) => points.length)) return null;
  const hidden = allNoise.length > 0 && !noiseInView.length && recorded.length > 0;
  return [
    html("h3", {}, _("Displacement spectrum, 5% damping")),
    spectrumChart(series),
    hidden &&
      html(
        "p",
        { class: "muted" },
        _("Noise lies below the chart, at {amount} cm or less.", {
          amount: amount(Math.max(...allNoise.map(({ y }) => y)), 2),
        }),
      ),
  ];
}

function filter({ basis, highpass_s }) {
  if (basis === "peaks") return _("The provider's own: it sent peak values");
  return highpass_s && _("High-pass at {period} s", { period: highpass_s });
}

function site({ sensor, provider, vs30, station_term }) {
  return properties([
    [_("Sensor"), sensor],
    [_("From"), provider],
    ["Vs30", vs30 && `${fixed(vs30)} m/s`],
    [
      _("Site term"),
      station_term.pgv &&
        _("{factor} in peak velocity", { factor: factor(Math.exp(station_term.pgv)) }),
    ],
  ]);
}

function values({ observed, unusable, noise, predicted }) {
  const seen = (m) =>
    m.name in unusable && !(m.name in observed)
      ? html(
          "span",
          { class: "muted", title: _("Not usable") },
          `(${measured(unusable[m.name], m)})`,
        )
      : measured(observed[m.name], m);
  const columns = [
    measureColumn(shortTitle),
    { key: "observed", title: _("Observed"), cell: seen },
    {
      key: "predicted",
      title: _("Predicted"),
      unit: _("from the others"),
      cell: (m) => measured(predicted[m.name], m),
    },
    {
      key: "noise",
      title: _("Noise"),
      cell: (m) => (m.kind === "intensity" ? MISSING : amount(noise[m.name], 2)),
    },
  ];
  const rows = Object.values(setup.measures).filter(
    ({ name }) => observed[name] ?? unusable[name] ?? predicted[name],
  );
  return rows.length > 0 && table(_("Values at this station"), columns, rows);
}
