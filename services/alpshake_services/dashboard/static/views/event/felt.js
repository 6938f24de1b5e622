// What people reported, beside what everything else on the map predicts there.

import { sortableTable } from "../../components/table.js";
import { intensityChip, tag } from "../../components/tags.js";
import { html, onChange } from "../../dom.js";
import { coordinates, fixed, rejection } from "../../format.js";
import { _, ngettext } from "../../i18n.js";
import { changed, eventPage } from "../../router.js";

export function feltTab() {
  const list = sortableTable({
    label: _("Felt reports"),
    prompt: _("Find a felt report"),
    counted: (count) => ngettext("{count} felt report", "{count} felt reports", count),
    searchIn: (one) => [one.report.name, one.rejection],
  });
  const nearestFirst = (map) => [...map.felt].sort((a, b) => a.rrup_km - b.rrup_km);
  const draw = onChange((map) => list.show(columns(map), nearestFirst(map)));
  list.element.className = "card";
  return {
    element: list.element,
    prepare:
      ({ map, query }) =>
      () =>
        draw(map, String(query)),
  };
}

function columns(map) {
  const link = ({ report: { name, lon, lat } }) => {
    const href = changed({ place: `${lon},${lat}`, sort: null, find: null }, eventPage(map.id));
    return html("a", { href }, /\p{L}/u.test(name) ? name : coordinates(lon, lat));
  };
  const number = (key, title, value, decimals) => ({
    key,
    title,
    minor: true,
    cell: (one) => fixed(value(one), decimals),
    sortBy: value,
  });
  return [
    { key: "place", title: _("Place"), text: true, cell: link, sortBy: (one) => one.report.name },
    { ...number("distance", _("Distance"), (one) => one.rrup_km), unit: "km" },
    {
      key: "intensity",
      title: _("Reported"),
      cell: ({ report }) => [
        html("small", {}, fixed(report.intensity, 1)),
        " ",
        intensityChip(report.intensity),
      ],
      sortBy: (one) => one.report.intensity,
    },
    number("predicted", _("Predicted"), (one) => one.predicted, 1),
    number("responses", _("Responses"), (one) => one.report.responses),
    {
      key: "reason",
      title: _("In the map"),
      text: true,
      cell: (one) =>
        one.rejection ? [tag(_("Not used"), "bad"), " ", rejection(one.rejection)] : _("Used"),
      sortBy: (one) => one.rejection,
    },
  ];
}
