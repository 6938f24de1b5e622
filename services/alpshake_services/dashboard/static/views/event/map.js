// The map, its switches, and the panel about the chosen place or station.

import { changePanel, loadChange, sinceSwitch } from "../../components/change_panel.js";
import { guidePanel } from "../../components/guide_panel.js";
import { chosenMeasure, measureSwitch, segmented } from "../../components/measure_switch.js";
import { placePanel } from "../../components/place_panel.js";
import { stationPanel } from "../../components/station_panel.js";
import { fill, html } from "../../dom.js";
import { stationControls } from "../../duty/controls.js";
import { _ } from "../../i18n.js";
import { ShakingMap } from "../../map/shaking_map.js";
import { changed, navigate, parsePlace } from "../../router.js";

// `show` is its name in the address.
const BANDS = [
  { band: "median", show: null, label: _("Median") },
  { band: "sigma", show: "uncertainty", label: _("Uncertainty") },
  {
    band: "amplification",
    show: "amplification",
    label: _("Ground"),
    needs: (_event, map, measure) => map.overview.measures[measure.name].amplification,
  },
  { band: "change", show: "change", label: _("Change"), needs: (event) => event.latest_version > 1 },
];

export function mapTab() {
  const shakingMap = new ShakingMap({
    onPlace: ({ lon, lat }) => navigate(changed({ place: `${lon},${lat}`, station: null })),
    onStation: (station) => navigate(changed({ station, place: null })),
    onMove: (view) => navigate(changed(view), { replace: true }),
    scrollWheelZoom: true,
  });
  const controls = stationControls();
  const switches = html("div", { class: "toolbar" });
  const panel = html("aside", { class: "panel card", "aria-label": _("Details") });
  const permalink = html("a", { class: "permalink" }, _("Link to this version"));
  const obstacle = html("p", { class: "warning" });
  let switchesKey, panelKey, choiceKey;

  function drawSwitches(measure, band, bands, change) {
    const key = JSON.stringify([measure, band, bands, change?.since, change?.others.length]);
    if (key === switchesKey) return;
    const layers = [bandSwitch(band, bands), change && sinceSwitch(change)];
    fill(switches, measureSwitch(measure), layers, permalink);
    switchesKey = key;
  }

  function drawPanel(content, key, choice) {
    if (key === panelKey) return;
    const hadFocus = panel.contains(document.activeElement);
    fill(panel, content);
    if (choice !== choiceKey) {
      panel.scrollTop = 0;
      if (hadFocus) panel.querySelector("h2").focus({ preventScroll: true });
      // On a phone the panel is below the map.
      if (choice) panel.firstChild.scrollIntoView({ block: "nearest" });
    }
    [panelKey, choiceKey] = [key, choice];
  }

  async function prepare({ event, map, query, stamps }) {
    const measure = chosenMeasure(query);
    const bands = BANDS.filter(({ needs }) => !needs || needs(event, map, measure));
    const { band } = bands.find(({ show }) => show === query.get("show")) ?? bands[0];
    const change = band === "change" ? await loadChange(map, measure, +query.get("since")) : null;
    const guide = change?.values ? changePanel(map, measure, change) : guidePanel(map, measure);
    const [code, place] = [query.get("station"), parsePlace(query.get("place"))];
    const view = { zoom: parseFloat(query.get("zoom")), centre: parsePlace(query.get("centre")) };
    const [loaded, content, drawControls] = await Promise.all([
      shakingMap.load(map, measure, change?.obstacle ? "median" : band, change),
      code
        ? stationPanel(map, code, controls.element)
        : place
          ? placePanel(map, place, query)
          : guide,
      controls.prepare(event, code),
    ]);
    return () => {
      drawSwitches(measure, band, bands, change);
      permalink.setAttribute("href", changed({ version: map.version, since: change?.since }));
      fill(obstacle, change?.obstacle);
      obstacle.hidden = !change?.obstacle;
      drawPanel(content, `${map.version}?${query}`, code ?? query.get("place"));
      drawControls();
      shakingMap.draw(loaded, stamps);
      const chosen = code ? map.stations.find((s) => s.station === code) : place;
      shakingMap.look(map.info.grid, view, chosen);
    };
  }

  const element = html(
    "div",
    { class: "map-tab" },
    html("div", { class: "card" }, switches, obstacle, shakingMap.element),
    panel,
  );
  return { element, prepare, destroy: () => shakingMap.destroy() };
}

const bandSwitch = (current, bands) =>
  segmented(
    _("Layer"),
    bands.map(({ band, show, label }) => ({ label, pressed: band === current, changes: { show } })),
  );
