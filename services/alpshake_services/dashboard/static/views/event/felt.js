// What people reported, beside what everything else on the map predicts there.

import { getFixedJson } from "../../api.js";
import { namesOf, whereabouts } from "../../components/places.js";
import { sortableTable } from "../../components/table.js";
import { figureAndChip, tag } from "../../components/tags.js";
import { html, onChange } from "../../dom.js";
import { coordinates, fixed, intensityFigure, MISSING, numeral } from "../../format.js";
import { _, ngettext, translated } from "../../i18n.js";
import { showOnMap } from "../../router.js";

export function feltTab() {
  const list = sortableTable({
    label: _("Felt reports"),
    prompt: _("Find a felt report"),
    counted: (count) => ngettext("{count} felt report", "{count} felt reports", count),
    searchIn: ({ report, town }) => [
      ...(town ? namesOf(town) : []),
      report.intensity ? numeral(report.intensity) : "",
    ],
    ofPlaces: true,
    rowClass: (one) => one.report.lon == null && "flagged",
  });
  // Those with no place come first, since only the sender can mend them.
  const nearestFirst = (rows) => [...rows].sort((a, b) => (a.rrup_km ?? -1) - (b.rrup_km ?? -1));
  const draw = onChange((map, rows) => list.show(columns(map), nearestFirst(rows)));
  list.element.className = "card";

  async function prepare({ map, query }) {
    const rows = await getFixedJson(`${map.extras}/felt`);
    return () => draw(map, rows, String(query));
  }

  return { element: list.element, prepare };
}

function columns(map) {
  const link = ({ report: { name, lon, lat }, town }) => {
    if (lon == null) return name || MISSING;
    const href = showOnMap(map.id, { place: `${lon},${lat}` });
    const isNamed = /\p{L}/u.test(name) && !name.startsWith("UTM:");
    const words = isNamed ? name : (town?.name ?? coordinates(lon, lat));
    return [html("a", { href }, words), town && whereabouts({ ...town, name: words })];
  };
  const number = (key, title, value) => ({
    key,
    title,
    minor: true,
    cell: (one) => fixed(value(one)),
    sortBy: value,
  });
  return [
    { key: "place", title: _("Place"), text: true, cell: link, sortBy: (one) => one.report.name },
    { ...number("distance", _("To the rupture"), (one) => one.rrup_km), unit: "km" },
    {
      key: "intensity",
      title: _("Reported"),
      cell: ({ report }) => figureAndChip(report.intensity),
      sortBy: (one) => one.report.intensity,
    },
    {
      ...number("predicted", _("Predicted from the others"), (one) => one.predicted),
      cell: (one) => intensityFigure(one.predicted),
    },
    number("responses", _("Responses"), (one) => one.report.responses),
    {
      key: "reason",
      title: _("In the map"),
      text: true,
      cell: (one) =>
        one.rejection ? [tag(_("Not used"), "bad"), " ", translated(one.rejection)] : _("Used"),
      sortBy: (one) => one.rejection,
    },
  ];
}
