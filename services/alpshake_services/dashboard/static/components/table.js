// Tables. A column is { key, title, unit?, cell(row), sortBy?(row), text?, minor? }:
// `text` aligns it left, and a `minor` one is hidden on a phone.

import { fill, html, onChange } from "../dom.js";
import { _ } from "../i18n.js";
import { changed, currentRoute, navigate } from "../router.js";
import { matches, searchable } from "./places.js";

const MAX_ROWS = 500; // the search and the order reach the others

const classOf = (column) => `${column.text ? "text" : ""} ${column.minor ? "minor" : ""}`;

export function table(label, columns, rows, { heading = plainHeading, rowClass, groupOf } = {}) {
  const group = (item) =>
    html(
      "tr",
      { class: "group" },
      html("th", { scope: "rowgroup", colspan: columns.length }, html("span", {}, groupOf(item))),
    );
  const opensGroup = (item, i) => groupOf?.(item) && (!i || groupOf(item) !== groupOf(rows[i - 1]));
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
      html(
        "tbody",
        {},
        rows.map((item, i) => [opensGroup(item, i) && group(item), row(item)]),
      ),
    ),
  );
}

const titleOf = (column) => [column.title, column.unit && html("small", {}, column.unit)];

const plainHeading = (column) =>
  html("th", { scope: "col", class: classOf(column) }, titleOf(column));

/**
 * A table with a search box, whose order and search are kept in the address. `counted` words a
 * number of rows, and `searchIn` gives the texts that a row is found by, beside those that it
 * shows. `groupOf` gives the heading over a row, while the rows are in their own order.
 */
export function sortableTable({ label, prompt, counted, searchIn, ofPlaces, rowClass, groupOf }) {
  const search = html("input", {
    type: "search",
    placeholder: prompt,
    "aria-label": prompt,
    value: currentRoute().query.get("find"),
    oninput: () => navigate(changed({ find: search.value || null }), { replace: true }),
  });
  const tally = html("span", { class: "muted" });
  const body = html("div");
  let texts;
  const forgetTexts = onChange(() => (texts = new WeakMap()));

  function textsOf(row, columns) {
    const shown = (column) => html("td", {}, column.cell(row)).textContent;
    if (!texts.has(row))
      texts.set(row, searchable([...searchIn(row), ...columns.filter((c) => c.text).map(shown)]));
    return texts.get(row);
  }

  function show(columns, rows) {
    const { query } = currentRoute();
    forgetTexts(query.get("measure")); // what a row shows depends on it
    const [wanted, order] = [query.get("find")?.trim(), query.get("sort") ?? ""];
    if (document.activeElement !== search) search.value = query.get("find") ?? "";
    const fits = wanted && matches(wanted, ofPlaces);
    const found = fits ? rows.filter((row) => fits(textsOf(row, columns))) : rows;
    const heading = (column) => (column.sortBy ? sortHeading(column, order) : plainHeading(column));
    const scrolled = body.firstChild?.scrollLeft ?? 0;
    const shown = sorted(found, columns, order).slice(0, MAX_ROWS);
    fill(body, table(label, columns, shown, { heading, rowClass, groupOf: order ? null : groupOf }));
    body.firstChild.scrollLeft = scrolled;
    const all = counted(rows.length);
    fill(
      tally,
      shown.length < rows.length ? _("{shown} of {all}", { shown: shown.length, all }) : all,
    );
  }

  return { element: html("div", {}, html("div", { class: "toolbar" }, search, tally), body), show };
}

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
