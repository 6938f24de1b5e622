// The change between two versions: which are compared, how much differs, and why.

import { eventPath, getFixedFloats, getFixedJson, getJson } from "../api.js";
import { html } from "../dom.js";
import { amount, fixed, sentence, worded } from "../format.js";
import { _, language } from "../i18n.js";
import { changed, navigate } from "../router.js";
import { properties } from "./panel.js";

/** It has `values` and `scale` for the map, or else `obstacle`, which says why there are none. */
export async function loadChange(map, measure, asked) {
  const { items: versions } = await getJson(`${eventPath(map.id)}/maps`);
  const others = versions.filter((one) => one.version !== map.version && !one.pruned);
  const since = asked || others.findLast((one) => one.version < map.version)?.version;
  const found = { versions, others, since };
  if (!others.some((one) => one.version === since)) {
    return { ...found, obstacle: _("That version is not there to compare with.") };
  }
  const path = `${map.extras}/since/${since}/${measure.name}`;
  try {
    const about = await getFixedJson(`${path}?lang=${language}`);
    return { ...found, ...about, values: await getFixedFloats(`${path}/cells`) };
  } catch (error) {
    if (![400, 422].includes(error.status)) throw error;
    return { ...found, obstacle: error.message };
  }
}

export const sinceSwitch = ({ others, since }) =>
  html(
    "select",
    {
      "data-key": "since",
      "aria-label": _("Compare with"),
      onchange: ({ target }) => navigate(changed({ since: target.value }), { replace: true }),
    },
    !others.some((one) => one.version === since) && html("option", { value: "" }, _("Compare with")),
    others.map(({ version }) =>
      html(
        "option",
        { value: version, selected: version === since },
        _("from version {version}", { version }),
      ),
    ),
  );

const changeInWords = (change, measure) =>
  measure.kind === "intensity"
    ? `${change >= 0.005 ? "+" : ""}${fixed(change, 2)}`
    : `×${amount(change)}`;

export function changePanel(map, measure, change) {
  const { versions, since, least, greatest, is_partial: isPartial } = change;
  const [first, last] = [since, map.version].sort((a, b) => a - b);
  const between = versions.filter(({ version }) => version > first && version <= last);
  const cause = ({ version, causes }) =>
    html("li", {}, html("b", {}, `${version}: `), sentence(causes.map(worded).join("; ")));
  const title = _("From version {since} to {version}", { since, version: map.version });
  return [
    html("h2", { tabindex: -1, "data-key": "panel" }, title),
    properties([
      [
        _("Range of the change"),
        `${changeInWords(least, measure)} … ${changeInWords(greatest, measure)}`,
      ],
    ]),
    isPartial && html("p", { class: "muted" }, _("Grey land was not on the other version's map.")),
    html("h3", {}, _("What changed")),
    html("ul", { class: "notices" }, between.reverse().map(cause)),
  ];
}
