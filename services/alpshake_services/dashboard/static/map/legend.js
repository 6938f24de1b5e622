import { setup } from "../api.js";
import { html } from "../dom.js";
import { withUnit } from "../format.js";
import { _ } from "../i18n.js";
import { role } from "./markers.js";
import { symbol } from "./symbols.js";

const SHORT_LABEL = 5; // characters; a phone has room for only every other longer one

export const legend = (map, measure, scale) => [colourBar(map, scale, measure), key(map, measure)];

function colourBar({ info, overview }, { title, unit, labels, colours }, measure) {
  // Each stop stands in the middle of an equal share of the bar, above its label.
  const stops = colours.map((colour, i) => `rgb(${colour}) ${(100 * (i + 0.5)) / colours.length}%`);
  const named = measure.kind === "intensity" && !unit;
  const names = overview.degree_names;
  const label = (words, i) =>
    html("span", { title: named && `${names[i]}: ${setup.degree_effects[i]}` }, words);
  const basis = info.stations.felt_reports_used
    ? _("from peak velocity and felt reports")
    : _("from peak velocity");
  const conversion = `${basis} (${overview.intensity_reference})`;
  const component = measure.kind === "intensity" ? conversion : _("geometric mean");
  return html(
    "div",
    { class: "colour-bar" },
    html(
      "p",
      {},
      html("b", {}, withUnit(title, unit)),
      " ",
      html("span", { class: "muted" }, `· ${component}`),
    ),
    html("div", { class: "ramp", style: { background: `linear-gradient(to right, ${stops})` } }),
    html(
      "div",
      { class: labels[0].length > SHORT_LABEL ? "stops long" : "stops" },
      labels.map(label),
    ),
  );
}

function key({ info, stations, felt }, measure) {
  const shown = new Set(stations.map((station) => role(station, measure)[0]));
  const likeliest = info.method.likeliest_rupture;
  const percent = likeliest && Math.min(Math.round(100 * likeliest.probability), 99);
  const entries = [
    ["epicentre", _("Epicentre"), true],
    ["rupture", _("Rupture"), info.method.rupture_outlines.length > 0],
    ["rupture", _("Likeliest rupture ({percent}%)", { percent }), Boolean(likeliest)],
    ["station", _("Station"), shown.has("station")],
    ["provisional", _("Provisional"), info.stations.provisional > 0],
    ["felt", _("Felt report"), felt.length > 0],
    ["silent", _("No value"), shown.has("silent")],
    ["rejected", _("Not used"), shown.has("rejected")],
  ];
  const entry = ([name, words, present]) => present && html("li", {}, symbol(name, "white"), words);
  return html("ul", { class: "key" }, entries.map(entry));
}
