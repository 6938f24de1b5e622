// How many people were in each degree of intensity: in all, by canton and by municipality.

import { getFixedJson } from "../../api.js";
import { namesOf, whereabouts } from "../../components/places.js";
import { sortableTable, table } from "../../components/table.js";
import { figureAndChip, intensityChip } from "../../components/tags.js";
import { html, onChange, patch } from "../../dom.js";
import { degreeEffects, headCount, MISSING, numeral, whole } from "../../format.js";
import { _, language, ngettext } from "../../i18n.js";

const WORST_HIT = 10;
const IN_ALL = _("In all");
const GROUPS = {
  total: IN_ALL,
  subtotal: IN_ALL,
  country: IN_ALL,
  canton: _("Cantons"),
  region: _("Regions"),
  municipality: _("Municipalities"),
};

export function exposureTab() {
  const key = html("section", { class: "card padded degrees" });
  const worst = html("section", { class: "card padded worst-hit" });
  const list = sortableTable({
    label: _("People in each degree of intensity"),
    prompt: _("Municipality or canton"),
    counted: (count) => ngettext("{count} row", "{count} rows", count),
    searchIn: (one) => [...namesOf(one), one.max_intensity ? numeral(one.max_intensity) : ""],
    ofPlaces: true,
    rowClass: (one) => ["total", "subtotal"].includes(one.kind) && "total",
    groupOf: (one) => GROUPS[one.kind],
  });
  list.element.className = "card exposure";

  const draw = onChange(({ basis, rows }) => {
    const [total] = rows;
    const highest = total.people.findLastIndex((people) => people > 0) + 1;
    const degrees = Array.from({ length: highest }, (none, below) => highest - below);
    const every = columns(degrees, total);
    const grouped = Object.keys(GROUPS).flatMap((kind) => rows.filter((one) => one.kind === kind));
    list.show(every, grouped);
    const first = every.slice(0, 3).map((column) => ({ ...column, minor: false }));
    patch(worst, worstHit(rows, first));
    const rounding = _("The numbers in each degree are rounded to two digits.");
    const beyond = _("{count} more live beyond the map.", { count: whole(total.off_map) });
    patch(
      key,
      html("h2", {}, _("People in each degree of intensity")),
      byDegree(degrees, rows),
      html(
        "p",
        { class: "muted" },
        [`${_("Expected (90% range)")}.`, basis, rounding]
          .concat(total.off_map ? beyond : [])
          .join(" "),
      ),
    );
  });

  async function prepare({ map, query }) {
    const exposure = await getFixedJson(`${map.extras}/exposure?lang=${language}`);
    return () => draw(exposure, String(query));
  }

  const summary = html("div", { class: "side-by-side" }, worst, key);
  return { element: html("div", { class: "stack" }, summary, list.element), prepare };
}

function worstHit(rows, columns) {
  const worst = rows
    .filter((one) => ["municipality", "region"].includes(one.kind) && one.max_intensity)
    .slice(0, WORST_HIT);
  const title = worst.every((one) => one.bfs)
    ? _("The worst-hit municipalities")
    : _("The worst-hit regions");
  return worst.length > 0 && [html("h2", {}, title), table(title, columns, worst)];
}

/** A degree that is rare, but would hit many, has an expectation outside its 90% range. */
function people(one, degree) {
  const [expected, low, high] = [one.people, one.low, one.high].map((each) => each[degree - 1]);
  if (!expected) return MISSING;
  let range = [...new Set([low, high].map(headCount))].join("–");
  if (expected > high) range = _("likely fewer");
  if (expected < low) range = _("likely more");
  return [headCount(expected), html("small", { class: "below" }, range)];
}

/** Every degree has a row, so that a phone shows them all. */
function byDegree(degrees, rows) {
  const sums = rows.filter((one) => ["total", "subtotal"].includes(one.kind)).reverse();
  const columns = [
    { key: "degree", title: "", text: true, cell: (each) => intensityChip(each) },
    ...sums.map((one) => ({ key: one.kind, title: one.name, cell: (each) => people(one, each) })),
    { key: "effects", title: "", text: true, minor: true, cell: degreeEffects },
  ];
  return table(IN_ALL, columns, degrees);
}

function columns(degrees, total) {
  const count = (key, title) => ({
    key,
    title,
    cell: (one) => (one[key] ? whole(one[key]) : MISSING),
    sortBy: (one) => one[key],
  });
  const name = (one) => [one.name, !one.country && one.kind !== "canton" && whereabouts(one)];
  return [
    { key: "name", title: _("Region"), text: true, cell: name, sortBy: (one) => one.name },
    {
      key: "greatest",
      title: _("Intensity"),
      unit: _("greatest"),
      minor: true,
      cell: (one) => figureAndChip(one.max_intensity),
      sortBy: (one) => one.max_intensity,
    },
    count("residents", _("People counted")),
    ...degrees.map((each) => ({
      key: `intensity-${each}`,
      title: intensityChip(each),
      cell: (one) => people(one, each),
      sortBy: (one) => one.people[each - 1],
    })),
    ...(total.off_map ? [count("off_map", _("Beyond the map"))] : []),
  ];
}
