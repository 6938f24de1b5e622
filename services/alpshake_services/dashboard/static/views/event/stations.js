// Observations and the prior against distance, and every station with its reason.

import { setup } from "../../api.js";
import { chart } from "../../components/chart.js";
import { chosenMeasure, measureSwitch, shortTitle } from "../../components/measure_switch.js";
import { STATION_WORDS } from "../../components/station_health.js";
import { sortableTable } from "../../components/table.js";
import { tag } from "../../components/tags.js";
import { fill, html, onChange } from "../../dom.js";
import { factor, fixed, measured, MISSING, percent, rejection, withUnit } from "../../format.js";
import { _, ngettext } from "../../i18n.js";
import { role } from "../../map/markers.js";
import { showOnMap } from "../../router.js";

const NEAREST_KM = 1; // a logarithmic axis has no zero

export function stationsTab() {
  const plot = html("section", { class: "card padded distance" });
  const list = sortableTable({
    ...STATION_WORDS,
    searchIn: (s) => [s.station, s.name, rejection(s)],
  });
  const drawPlot = onChange((map, measure) =>
    fill(
      plot,
      html(
        "div",
        { class: "toolbar" },
        html("h2", {}, _("Observations and models")),
        measureSwitch(measure),
      ),
      againstDistance(map, measure),
      html("p", { class: "muted" }, fitInWords(map.info.method.fit[measure.base], measure)),
    ),
  );
  const drawList = onChange((map, measure) => list.show(columns(map, measure), map.stations));

  const prepare =
    ({ map, query }) =>
    () => {
      const measure = chosenMeasure(query, "pgv");
      drawPlot(map, measure);
      drawList(map, measure, String(query));
      list.element.hidden = !map.stations.length;
    };

  list.element.className = "card";
  return { element: html("div", { class: "stack" }, plot, list.element), prepare };
}

const onTheMap = (map, { station }) =>
  showOnMap(map.id, { station });

function againstDistance(map, measure) {
  const { rrup_km, median, low, high } = map.overview.measures[measure.name].prior;
  const seen = map.stations.filter((s) => s.rrup_km != null && s.observed[measure.name] > 0);
  const points = (wanted) =>
    seen
      .filter((station) => role(station, measure)[0] === wanted)
      .map((station) => ({
        x: Math.max(station.rrup_km, NEAREST_KM),
        y: station.observed[measure.name],
        title: `${station.station}: ${role(station, measure)[1]}`,
        href: onTheMap(map, station),
      }));
  const distances = seen.length > 1 ? seen.map((station) => station.rrup_km) : rrup_km;
  const [nearest, farthest] = [Math.min(...distances) / 2, Math.max(...distances) * 1.4];
  const prior = rrup_km
    .map((x, i) => ({ x, y: median[i], low: low[i], high: high[i] }))
    .filter(({ x }) => x >= Math.max(nearest, NEAREST_KM) && x <= farthest);
  const { stops, labels } = setup.intensity_scale;
  const linear = { ticks: stops, label: (degree) => labels[degree - 1] };
  return chart({
    title: _("{title} against distance", { title: measure.title }),
    x: { title: _("Distance to the rupture (km)"), log: true },
    y: {
      title: withUnit(shortTitle(measure), measure.unit),
      ...(measure.kind === "intensity" ? linear : { log: true }),
    },
    series: [
      { shape: "band", style: "estimate", label: _("90% band"), points: prior },
      {
        shape: "line",
        style: "estimate",
        label: _("Models on default ground, before any record"),
        points: prior,
      },
      { shape: "points", style: "observed", label: _("Used"), points: points("station") },
      { shape: "points", style: "rejected", label: _("Not used"), points: points("rejected") },
    ],
  });
}

function fitInWords(fit, measure) {
  if (!fit?.stations) return _("No station has a usable value of this measure.");
  const subject = measure.kind === "intensity" ? "PGV" : shortTitle(measure);
  const term = factor(Math.exp(fit.event_term));
  const shift = ngettext(
    "From {count} station, the event term of {subject} is {term}.",
    "From {count} stations, the event term of {subject} is {term}.",
    fit.stations,
    { subject, term },
  );
  if (fit.leave_one_out_rmse == null) return shift;
  const check = _(
    "Predicted from the others, stations have a typical error of {error}, and {percent} lie inside their 90% band.",
    {
      error: factor(Math.exp(fit.leave_one_out_rmse)),
      percent: percent(fit.leave_one_out_coverage_90),
    },
  );
  return `${shift} ${check}`;
}

function columns(map, measure) {
  const { name, unit } = measure;
  const ratio = ({ observed, predicted }) => {
    const compared = measure.kind === "intensity" ? measure.base : name;
    return observed[compared] && predicted[compared]
      ? observed[compared] / predicted[compared]
      : null;
  };
  const value = (key, title, minor) => ({
    key,
    title,
    unit: unit || map.overview.intensity_scale,
    minor,
    cell: (s) => measured(s[key][name], measure),
    sortBy: (s) => s[key][name],
  });
  const distance = (key, title, km) => ({
    key,
    title,
    unit: "km",
    cell: (s) => fixed(km(s)),
    sortBy: km,
  });
  return [
    {
      key: "station",
      title: _("Station"),
      text: true,
      cell: (s) => html("a", { href: onTheMap(map, s) }, s.station),
      sortBy: (s) => s.station,
    },
    distance("distance", _("To the rupture"), (s) => s.rrup_km),
    { ...distance("epicentral", _("To the epicentre"), (s) => s.repi_km), minor: true },
    value("observed", _("Observed")),
    value("predicted", _("Predicted from the others"), true),
    { key: "ratio", title: _("Ratio"), minor: true, cell: (s) => factor(ratio(s)), sortBy: ratio },
    {
      key: "sensor",
      title: _("Sensor"),
      text: true,
      minor: true,
      cell: (s) => s.sensor || MISSING,
      sortBy: (s) => s.sensor,
    },
    {
      key: "reason",
      title: _("In the map"),
      text: true,
      cell: (s) => outcome(s, measure),
      sortBy: (s) => s.reason || null,
    },
  ];
}

function outcome(station, measure) {
  if (!station.used) return [tag(_("Not used"), "bad"), " ", rejection(station)];
  const [symbol, words] = role(station, measure);
  const mark = station.provisional && tag(_("Provisional"), "busy");
  if (symbol === "rejected") return [tag(_("Not used"), "bad"), " ", words, mark];
  return [symbol === "station" ? _("Used") : `${_("Used")}; ${words}`, mark];
}
