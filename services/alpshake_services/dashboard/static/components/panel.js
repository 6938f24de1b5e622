// The parts that the panels beside the map share.

import { html } from "../dom.js";
import { _ } from "../i18n.js";
import { changed } from "../router.js";

export function panelHeading(title, subtitle) {
  const href = changed({ place: null, station: null });
  return html(
    "header",
    { class: "panel-heading" },
    html(
      "div",
      {},
      html("h2", { tabindex: -1, "data-key": "panel" }, title),
      html("p", { class: "muted" }, subtitle),
    ),
    html("a", { class: "close", href, "aria-label": _("Close"), title: _("Close") }, "×"),
  );
}

/** Pairs of a term and its value. Those without a value are left out. */
export const properties = (pairs) =>
  html(
    "dl",
    { class: "properties" },
    pairs
      .filter(([, value]) => value)
      .map(([term, value]) => [html("dt", {}, term), html("dd", {}, value)]),
  );

export const measureColumn = (titleOf) => ({
  key: "measure",
  title: _("Measure"),
  text: true,
  cell: (measure) => [titleOf(measure), " ", html("small", {}, measure.unit)],
});
