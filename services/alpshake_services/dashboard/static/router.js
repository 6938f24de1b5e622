// The address bar holds all that a view shows, so every view can be bookmarked and sent.

const PAGES = /^\/($|events\/|network($|\/))/;
const PREFIX = new URL("..", import.meta.url).pathname.slice(0, -1); // that a proxy may add

/** A path of the service, as the browser must ask for it. */
export const page = (path) => PREFIX + path;

let onRoute;

export function currentRoute() {
  const parts = location.pathname.slice(PREFIX.length).split("/").filter(Boolean).map(decoded);
  return { parts, query: new URLSearchParams(location.search) };
}

function decoded(part) {
  try {
    return decodeURIComponent(part);
  } catch {
    return part;
  }
}

export function startRouter(listener) {
  onRoute = listener;
  addEventListener("popstate", () => onRoute());
  document.addEventListener("click", followLink);
  onRoute();
}

export function navigate(url, { replace = false } = {}) {
  url = inThisLanguage(url);
  const same = url === location.pathname + location.search;
  history[replace || same ? "replaceState" : "pushState"](null, "", url);
  onRoute();
}

/** A language that the address asks for stays in it. */
function inThisLanguage(url) {
  const [asked, { searchParams, pathname }] = [currentRoute().query, new URL(url, location)];
  if (!asked.has("lang") || searchParams.has("lang")) return url;
  return address(pathname, { ...Object.fromEntries(searchParams), lang: asked.get("lang") });
}

function followLink(click) {
  const href = click.target.closest("a")?.getAttribute("href");
  const modified = click.metaKey || click.ctrlKey || click.shiftKey || click.altKey;
  if (!href?.startsWith(PREFIX) || modified) return;
  if (!PAGES.test(href.slice(PREFIX.length).split("?")[0])) return;
  click.preventDefault();
  navigate(href);
}

/** A path with a query. Null values are left out. */
export function address(path, query = {}) {
  const given = Object.entries(query).filter(([, value]) => value != null);
  const search = new URLSearchParams(given).toString().replaceAll("%2C", ",");
  return search ? `${path}?${search}` : path;
}

/** The present address with some of its query changed. */
export const changed = (changes, path = location.pathname) =>
  address(path, { ...Object.fromEntries(currentRoute().query), ...changes });

export const eventPage = (id, tab = "") =>
  page(`/events/${encodeURIComponent(id)}${tab && `/${tab}`}`);

export const stationPage = (station) => page(`/network/${encodeURIComponent(station)}`);

// What a reader has chosen about a map, which stays in the address from tab to tab.
const OF_THE_MAP = ["version", "measure", "show", "since", "place", "station", "zoom", "centre"];

/** A tab of an earthquake, with the present choices and these changes to them. */
export function tabPage(id, tab, changes) {
  const { query } = currentRoute();
  const kept = Object.fromEntries(OF_THE_MAP.map((name) => [name, query.get(name)]));
  return address(eventPage(id, tab), { ...kept, ...changes });
}

/** The map, moved if need be to show `chosen`, which is { place } or { station }. */
export const showOnMap = (id, chosen) =>
  tabPage(id, "", { place: null, station: null, centre: null, ...chosen });

/** From "lon,lat"; null if that is no place. */
export function parsePlace(text) {
  const [lon, lat] = (text ?? "").split(",").map(Number.parseFloat);
  return Math.abs(lon) <= 360 && Math.abs(lat) <= 90 ? { lon, lat } : null;
}
