// One earthquake: its heading and key facts, above one of several tabs.

import { eventPath, getJson, getMap, Refusal } from "../api.js";
import { emptyState } from "../components/empty_state.js";
import { eventTitle, originLine } from "../components/event_heading.js";
import { keyFacts } from "../components/key_facts.js";
import { problemBanners, stampBanners, stampsOf } from "../components/stamps.js";
import { fill, html, patch } from "../dom.js";
import { eventControls } from "../duty/controls.js";
import { logTab } from "../duty/log.js";
import { _ } from "../i18n.js";
import { changed, tabPage } from "../router.js";
import { alertsTab } from "./event/alerts.js";
import { downloadsTab } from "./event/downloads.js";
import { exposureTab } from "./event/exposure.js";
import { feltTab } from "./event/felt.js";
import { mapTab } from "./event/map.js";
import { sequenceTab } from "./event/sequence.js";
import { stationsTab } from "./event/stations.js";
import { townsTab } from "./event/towns.js";
import { versionsTab } from "./event/versions.js";

// A tab is { element, prepare({ event, map, query, stamps }), destroy?() }. `prepare` fetches,
// and returns the function that draws, so that the page never shows two versions at once.
const TABS = new Map([
  ["", { title: _("Map"), make: mapTab }],
  ["stations", { title: _("Stations"), make: stationsTab }],
  ["felt", { title: _("Felt reports"), make: feltTab, needs: (map) => map?.info.has_felt_files }],
  ["towns", { title: _("Towns"), make: townsTab }],
  [
    "exposure",
    { title: _("People"), make: exposureTab, needs: (map) => map?.overview.has_exposure },
  ],
  ["sequence", { title: _("Sequence"), make: sequenceTab }],
  ["versions", { title: _("Versions"), make: versionsTab }],
  ["alerts", { title: _("Alerts"), make: alertsTab }],
  ["log", { title: _("Log"), make: logTab }],
  ["downloads", { title: _("Downloads"), make: downloadsTab }],
]);

export function eventView(id) {
  const top = html("div", { class: "event-top" });
  const body = html("div", { class: "event-body" });
  const controls = eventControls();
  const tabs = html("div");
  let event, map, tab, tabName;
  let destroyed = false;

  async function show({ parts: [, , name = ""], query }) {
    if (!TABS.has(name)) throw new Refusal(404, `an earthquake has no view "${name}"`);
    event = await getJson(eventPath(id));
    const pinned = Number.parseInt(query.get("version")) || null;
    const isEarlier = pinned && pinned !== event.latest_version;
    const pruned = isEarlier && (await getJson(`${eventPath(id)}/maps/${pinned}`)).pruned;
    const version = pruned ? null : (pinned ?? event.latest_version);
    if (version !== map?.version) map = version && (await getMap(event.id, version));
    if (destroyed) return;
    if (name !== tabName) {
      tab?.destroy?.();
      [tab, tabName] = [TABS.get(name).make(), name];
    }
    const stamps = stampsOf(event, map);
    const isReady = map || ["log", "sequence"].includes(name) || (pruned && name === "versions");
    const draw = isReady && (await tab.prepare({ event, map, query, stamps }));
    if (destroyed) return;
    const [origin, place, mw] =
      pinned && map
        ? [map.info.event, map.info.event.place, map.info.method.mw]
        : [event.origin, event.place, event.mw];
    const title = eventTitle(origin, place);
    document.title = [...stamps.map(({ word }) => word), title, TABS.get(name).title].join(" · ");
    patch(
      top,
      html("div", { class: "stamps" }, stampBanners(stamps), problemBanners(event)),
      html("header", { class: "event-heading" }, html("h1", {}, title), originLine(origin, mw)),
      keyFacts(event, map),
    );
    controls.draw(event, map?.version);
    patch(tabs, tabLinks(id, name, map));
    if (!draw) return fill(body, pruned ? prunedMap(pinned) : noMap(event));
    if (!tab.element.isConnected) fill(body, tab.element);
    element.hidden = false;
    draw();
  }

  function destroy() {
    destroyed = true;
    tab?.destroy?.();
  }

  const element = html("div", { class: "event" }, top, controls.element, tabs, body);
  const concerns = (other) => [id, event?.id].includes(other.id);
  return { element, show, destroy, concerns, polls: () => tab?.polls };
}

function tabLinks(id, current, map) {
  const link = ([name, { title }]) =>
    html("a", { href: tabPage(id, name), "aria-current": name === current && "page" }, title);
  return html(
    "nav",
    { class: "tabs", "aria-label": _("Views of this earthquake") },
    [...TABS].filter(([, { needs }]) => !needs || needs(map)).map(link),
  );
}

const prunedMap = (version) =>
  emptyState(
    _("Version {version}", { version }),
    _("Its files were deleted to save space."),
    html("a", { href: changed({ version: null, since: null }) }, _("Show the latest.")),
  );

const noMap = ({ status }) =>
  ["failed", "withdrawn"].includes(status)
    ? emptyState(_("No map"), _("None was made of this earthquake."))
    : emptyState(_("No map yet"), _("It appears here as soon as it is made."));
