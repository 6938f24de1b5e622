// The front page: the latest earthquake at a glance, and all of them, newest first.

import { getJson, getMap, setup } from "../api.js";
import { age } from "../components/age.js";
import { emptyState } from "../components/empty_state.js";
import { eventTitle, originLine } from "../components/event_heading.js";
import { keyFacts } from "../components/key_facts.js";
import { problemBanners, stampBanners, stampsOf } from "../components/stamps.js";
import { table } from "../components/table.js";
import { intensityChip, kindTags, statusTag } from "../components/tags.js";
import { html, patch } from "../dom.js";
import { fixed, magnitude, MISSING, utc } from "../format.js";
import { ShakingMap } from "../map/shaking_map.js";
import { address, eventPage, navigate } from "../router.js";

const PAGE_SIZE = 50;
const SEQUENCE_MS = 24 * 3_600_000;
const MUCH_LARGER = 1; // in magnitude

const COLUMNS = [
  { key: "intensity", title: "Intensity", text: true, cell: (e) => intensityChip(e.max_intensity) },
  {
    key: "magnitude",
    title: "Magnitude",
    text: true,
    cell: (e) => html("b", {}, magnitude(e.origin)),
  },
  {
    key: "place",
    title: "Place",
    text: true,
    cell: (e) => [html("a", { href: eventPage(e.id) }, e.place), kindTags(e)],
  },
  {
    key: "time",
    title: "Time (UTC)",
    text: true,
    cell: (e) => [utc(e.origin.time), " ", html("small", {}, age(e.origin.time))],
  },
  { key: "depth", title: "Depth", minor: true, cell: (e) => `${fixed(e.origin.depth_km)} km` },
  {
    key: "stations",
    title: "Stations used",
    cell: (e) => (e.stations_total ? `${e.stations_used} of ${e.stations_total}` : MISSING),
  },
  { key: "status", title: "Status", text: true, cell: (e) => statusTag(e) },
];

export function eventsView() {
  const latest = latestEvent();
  const list = html("section", { class: "event-list" });

  async function show({ query }) {
    document.title = "Earthquakes · alpshake";
    const cursor = query.get("cursor");
    const page = await getJson(address("/v1/events", { limit: PAGE_SIZE, cursor }));
    if (page.items.length || cursor) patch(list, listing(page, cursor));
    else patch(list, howToGetOne(await getJson("/v1/status")));
    const newest = cursor ? null : page.items.find((event) => event.status !== "withdrawn");
    const main = newest && (await mainShock(newest));
    const kicker = main ? "Largest of the latest earthquakes" : "Latest earthquake";
    await latest.show(main ?? newest, kicker);
  }

  const element = html(
    "div",
    {},
    html("h1", { class: "unseen" }, "Earthquakes"),
    latest.element,
    list,
  );
  return { element, show, concerns: () => true, destroy: latest.destroy };
}

/** A much larger earthquake shortly before, which an aftershock must not push out of sight. */
async function mainShock({ origin, kind }) {
  const { items } = await getJson(
    address("/v1/events", {
      starttime: new Date(Date.parse(origin.time) - SEQUENCE_MS).toISOString(),
      minmagnitude: (origin.magnitude + MUCH_LARGER).toFixed(2),
      status: "pending,partial,complete,failed",
      kind,
    }),
  );
  return items.sort((a, b) => b.mw - a.mw)[0];
}

function latestEvent() {
  const stamps = html("div", { class: "stamps" });
  const summary = html("div", { class: "summary" });
  const body = html("div", { class: "card" }, summary);
  const element = html(
    "section",
    { class: "latest", "aria-label": "Latest earthquake", hidden: true },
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
    html("h2", {}, cursor ? "Earlier earthquakes" : "All earthquakes"),
    html("div", { class: "card" }, table("Earthquakes", COLUMNS, items, { rowClass })),
    html(
      "p",
      { class: "toolbar" },
      cursor && html("a", { href: "/" }, "Newest"),
      older && html("a", { href: address("/", { cursor: older }) }, "Older"),
    ),
  ];
}

function howToGetOne({ feeds, writable }) {
  const names = feeds.map((feed) => feed.name).join(", ");
  const way = (words, command) => [html("h3", {}, words), html("pre", {}, command)];
  return emptyState(
    "No earthquakes yet",
    names
      ? `The next one from ${names} appears here by itself.`
      : "This service follows no event feed.",
    way("Hand it an earthquake", `alpshake submit EVENT --url ${location.origin}`),
    html(
      "p",
      { class: "muted" },
      "EVENT is QuakeML, an event.xml or a folder with records. ",
      writable
        ? "ALPSHAKE_API_TOKEN must hold the service's token."
        : "First restart the service with ALPSHAKE_API_TOKEN set.",
    ),
    way("Or watch a simulated one", "alpshake demo"),
  );
}
