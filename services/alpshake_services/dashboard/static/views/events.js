// The front page: the latest earthquake at a glance, and all of them, newest first.

import { eventPath, getJson, getMap, setup } from "../api.js";
import { age } from "../components/age.js";
import { emptyState } from "../components/empty_state.js";
import { eventTitle, originLine } from "../components/event_heading.js";
import { keyFacts } from "../components/key_facts.js";
import { problemBanners, stampBanners, stampsOf } from "../components/stamps.js";
import { table } from "../components/table.js";
import { intensityChip, kindTags, statusTag } from "../components/tags.js";
import { html, patch } from "../dom.js";
import { fixed, magnitude, MISSING, placeInWords, timeInWords } from "../format.js";
import { _ } from "../i18n.js";
import { ShakingMap } from "../map/shaking_map.js";
import { address, eventPage, navigate, page } from "../router.js";

const PAGE_SIZE = 50;
const SEQUENCE_MS = 24 * 3_600_000;
const MUCH_LARGER = 1 - 1e-6; // in Mw

const COLUMNS = [
  {
    key: "intensity",
    title: _("Intensity"),
    text: true,
    cell: (e) => intensityChip(e.max_intensity, e.intensity_scale),
  },
  {
    key: "magnitude",
    title: _("Magnitude"),
    text: true,
    cell: (e) => html("b", {}, magnitude(e.origin)),
  },
  {
    key: "place",
    title: _("Place"),
    text: true,
    cell: (e) => [html("a", { href: eventPage(e.id) }, placeInWords(e.place)), kindTags(e)],
  },
  {
    key: "time",
    title: _("Time"),
    text: true,
    cell: (e) => [timeInWords(e.origin.time), " ", html("small", {}, age(e.origin.time))],
  },
  { key: "depth", title: _("Depth"), minor: true, cell: (e) => `${fixed(e.origin.depth_km)} km` },
  {
    key: "stations",
    title: _("Stations used"),
    cell: (e) =>
      e.stations_total
        ? _("{shown} of {all}", { shown: e.stations_used, all: e.stations_total })
        : MISSING,
  },
  { key: "status", title: _("Status"), text: true, cell: (e) => statusTag(e) },
];

export function eventsView() {
  const latest = latestEvent();
  const list = html("section", { class: "event-list" });

  async function show({ query }) {
    document.title = `${_("Earthquakes")} · alpshake`;
    const cursor = query.get("cursor");
    const found = await getJson(address("/v1/events", { limit: PAGE_SIZE, cursor }));
    if (found.items.length || cursor) patch(list, listing(found, cursor));
    else patch(list, howToGetOne(await getJson("/v1/status")));
    const newest = cursor ? null : found.items.find((event) => event.status !== "withdrawn");
    const main = newest && (await mainShock(newest));
    const kicker = main
      ? html("a", { href: eventPage(main.id, "sequence") }, _("Largest of the latest earthquakes"))
      : _("Latest earthquake");
    await latest.show(main ?? newest, kicker);
  }

  const element = html(
    "div",
    {},
    html("h1", { class: "unseen" }, _("Earthquakes")),
    latest.element,
    list,
  );
  return { element, show, concerns: () => true, destroy: latest.destroy };
}

/** A much larger earthquake of its sequence, which an aftershock must not push out of sight. */
async function mainShock({ id, origin, mw }) {
  const starttime = new Date(Date.parse(origin.time) - SEQUENCE_MS).toISOString();
  const { earthquakes } = await getJson(address(`${eventPath(id)}/sequence`, { starttime }));
  const [largest] = earthquakes;
  return largest?.mw >= mw + MUCH_LARGER ? getJson(eventPath(largest.id)) : null;
}

function latestEvent() {
  const stamps = html("div", { class: "stamps" });
  const summary = html("div", { class: "summary" });
  const body = html("div", { class: "card" }, summary);
  const element = html(
    "section",
    { class: "latest", "aria-label": _("Latest earthquake"), hidden: true },
    stamps,
    body,
  );
  let shownId, shakingMap;

  function startMap(id) {
    const open = (query) => navigate(address(eventPage(id), query));
    shakingMap?.destroy();
    shakingMap?.element.remove();
    shownId = id;
    shakingMap = new ShakingMap({
      onPlace: ({ lon, lat }) => open({ place: `${lon},${lat}` }),
      onStation: (station) => open({ station }),
      scrollWheelZoom: false,
    });
  }

  async function show(event, kicker) {
    if (!event) return void (element.hidden = true);
    const map = event.latest_version && (await getMap(event.id, event.latest_version));
    if (event.id !== shownId) startMap(event.id);
    const loaded = map && (await shakingMap.load(map, setup.measures.intensity, "median"));
    const found = stampsOf(event, map);
    element.hidden = false;
    patch(stamps, stampBanners(found), problemBanners(event));
    patch(
      summary,
      html("p", { class: "kicker" }, kicker),
      html(
        "h2",
        {},
        html("a", { href: eventPage(event.id) }, eventTitle(event.origin, event.place)),
      ),
      originLine(event.origin, event.mw),
      keyFacts(event, map),
    );
    if (!loaded) return;
    if (!shakingMap.element.isConnected) body.append(shakingMap.element);
    shakingMap.draw(loaded, found);
  }

  return { element, show, destroy: () => shakingMap?.destroy() };
}

function listing({ items, next }, cursor) {
  const older = next && new URL(next, location).searchParams.get("cursor");
  const rowClass = (event) => event.status === "withdrawn" && "withdrawn-row";
  return [
    html("h2", {}, cursor ? _("Earlier earthquakes") : _("All earthquakes")),
    html("div", { class: "card" }, table(_("Earthquakes"), COLUMNS, items, { rowClass })),
    html(
      "p",
      { class: "toolbar" },
      cursor && html("a", { href: page("/") }, _("Newest")),
      older && html("a", { href: address(page("/"), { cursor: older }) }, _("Older")),
    ),
  ];
}

function howToGetOne({ feeds, writable }) {
  const names = feeds.map((feed) => feed.name).join(", ");
  const way = (words, command) => [html("h3", {}, words), html("pre", {}, command)];
  return emptyState(
    _("No earthquakes yet"),
    names
      ? _("The next one from {names} appears here by itself.", { names })
      : _("This service follows no event feed."),
    way(_("Hand it an earthquake"), `alpshake submit EVENT --url ${location.origin + page("")}`),
    html(
      "p",
      { class: "muted" },
      _("EVENT is QuakeML, an event.xml or a folder with records."),
      " ",
      writable
        ? _("ALPSHAKE_API_TOKEN must hold your token.")
        : _("This service has no operators yet. Add one with: alpshake operator add NAME"),
    ),
    way(_("Or watch a simulated one"), "alpshake demo"),
  );
}
