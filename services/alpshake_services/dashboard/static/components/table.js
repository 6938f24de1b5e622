// Tables. A column is { key, title, unit?, cell(row), sortBy?(row), text?, minor? }:
// `text` aligns it left, and a `minor` one is hidden on a phone.

import { fill, html } from "../dom.js";
import { _ } from "../i18n.js";
import { changed, currentRoute, navigate } from "../router.js";

const MAX_ROWS = 500; // the search and the order reach the others

const classOf = (column) => `${column.text ? "text" : ""} ${column.minor ? "minor" : ""}`;

export function table(label, columns, rows, { heading = plainHeading, rowClass } = {}) {
  const row = (item) =>
    html(
      "tr",
      { class: rowClass?.(item) },
      columns.map((c) => html("td", { class: classOf(c), "data-column": c.key }, c.cell(item))),
    );
  return html(
    "div",
    { class: "scroller" },
    html(
      "table",
      { "aria-label": label },
      html("thead", {}, html("tr", {}, columns.map(heading))),
      html("tbody", {}, rows.map(row)),
    ),
  );
}

const titleOf = (column) => [column.title, column.unit && html("small", {}, column.unit)];

const plainHeading = (column) =>
  html("th", { scope: "col", class: classOf(column) }, titleOf(column));

/**
 * A table with a search box, whose order and search are kept in the address. `counted` words a
 * number of rows, and `searchIn` gives the texts that a row is found by.
 */
export function sortableTable({ label, prompt, counted, searchIn, rowClass }) {
  const search = html("input", {
    type: "search",
    placeholder: prompt,
    "aria-label": prompt,
    value: currentRoute().query.get("find"),
    oninput: () => navigate(changed({ find: search.value || null }), { replace: true }),
  });
  const tally = html("span", { class: "muted" });
  const body = html("div");

  function show(columns, rows) {
    const { query } = currentRoute();
    const [wanted, order] = [folded(query.get("find") ?? ""), query.get("sort") ?? ""];
    if (document.activeElement !== search) search.value = query.get("find") ?? "";
    const found = rows.filter(
      (row) => !wanted || searchIn(row).some((text) => folded(text ?? "").includes(wanted)),
    );
    const heading = (column) => (column.sortBy ? sortHeading(column, order) : plainHeading(column));
    const scrolled = body.firstChild?.scrollLeft ?? 0;
    const shown = sorted(found, columns, order).slice(0, MAX_ROWS);
    fill(body, table(label, columns, shown, { heading, rowClass }));
    body.firstChild.scrollLeft = scrolled;
    const all = counted(rows.length);
    fill(
      tally,
      shown.length < rows.length ? _("{shown} of {all}", { shown: shown.length, all }) : all,
    );
  }

  return { element: html("div", {}, html("div", { class: "toolbar" }, search, tally), body), show };
}

/** So that "zurich" and "zuerich" find Zürich, and "sankt gallen" St. Gallen. */
const folded = (text) =>
  text
    .normalize("NFD")
    .toLowerCase()
    .replace(/\b(sankt|sainte?)\b/g, "st")
    .replace(/[^\p{L}\p{N}]/gu, "")
    .replace(/([aou])e/g, "$1");

function sortHeading(column, order) {
  const direction = { [column.key]: "ascending", [`-${column.key}`]: "descending" }[order];
  const next = direction === "ascending" ? `-${column.key}` : column.key;
  const onclick = () => navigate(changed({ sort: next }), { replace: true });
  const button = html("button", { "data-key": `sort-${column.key}`, onclick }, titleOf(column));
  return html("th", { scope: "col", class: classOf(column), "aria-sort": direction }, button);
}

/** Rows without a value come last in either direction. */
function sorted(rows, columns, order) {
  const sortBy = columns.find((column) => column.key === order.replace(/^-/, ""))?.sortBy;
  if (!sortBy) return rows;
  const sign = order.startsWith("-") ? -1 : 1;
  return [...rows].sort((first, second) => {
    const [a, b] = [sortBy(first), sortBy(second)];
    if (a == null || b == null) return (a == null) - (b == null);
    return sign * (typeof a === "string" ? a.localeCompare(b) : a - b);
  });
}
