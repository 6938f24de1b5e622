// How many people were in each degree of intensity, in all and by region.

import { getFixedJson } from "../../api.js";
import { sortableTable } from "../../components/table.js";
import { intensityChip } from "../../components/tags.js";
import { html, onChange, patch } from "../../dom.js";
import { degree, degreeEffects, headCount, MISSING, whole } from "../../format.js";
import { _, language, ngettext } from "../../i18n.js";

const DEGREES_SHOWN = 5;
const DEGREES_ON_A_PHONE = 3;

export function exposureTab() {
  const key = html("section", { class: "card padded" });
  const list = sortableTable({
    label: _("People in each degree of intensity"),
    prompt: _("Find a region"),
    counted: (count) => ngettext("{count} row", "{count} rows", count),
    searchIn: (region) => [region.name, region.canton],
    rowClass: (region) => region.kind === "total" && "total",
  });
  list.element.className = "card exposure";

  const draw = onChange(({ basis, rows }) => {
    const highest = Math.max(degree((rows[0].max_intensity ?? 0) + 1), DEGREES_SHOWN + 1);
    const degrees = Array.from({ length: DEGREES_SHOWN }, (none, below) => highest - below);
    list.show(columns(degrees), rows);
    patch(
      key,
      html("h2", {}, _("People in each degree of intensity")),
      html("p", { class: "muted" }, `${_("Expected (90% range)")}. ${basis}`),
      degrees.map((each) =>
        html("p", { class: "verdict" }, intensityChip(each), html("span", {}, degreeEffects(each))),
      ),
    );
  });

  async function prepare({ map, query }) {
    const exposure = await getFixedJson(`${map.extras}/exposure?lang=${language}`);
    return () => draw(exposure, String(query));
  }

  return { element: html("div", { class: "stack" }, key, list.element), prepare };
}

function columns(degrees) {
  const name = ({ name, kind, canton }) => [
    name,
    " ",
    kind === "region" && html("small", {}, canton),
  ];
  const people = (at) => (region) =>
    region.high[at] > 0
      ? [
          headCount(region.people[at]),
          html(
            "small",
            { class: "below" },
            `${headCount(region.low[at])}–${headCount(region.high[at])}`,
          ),
        ]
      : MISSING;
  return [
    { key: "name", title: _("Region"), text: true, cell: name, sortBy: (region) => region.name },
    ...degrees.map((each, column) => ({
      key: `intensity-${each}`,
      title: intensityChip(each),
      minor: column >= DEGREES_ON_A_PHONE,
      cell: people(each - 1),
      sortBy: (region) => region.people[each - 1],
    })),
    {
      key: "residents",
      title: _("People counted"),
      minor: true,
      cell: (region) => whole(region.residents),
      sortBy: (region) => region.residents,
    },
  ];
}
