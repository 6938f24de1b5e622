// The map, its switches, and the panel about the chosen place or station.

import { guidePanel } from "../../components/guide_panel.js";
import { chosenMeasure, measureSwitch, segmented } from "../../components/measure_switch.js";
import { placePanel } from "../../components/place_panel.js";
import { stationPanel } from "../../components/station_panel.js";
import { fill, html, onChange } from "../../dom.js";
import { _ } from "../../i18n.js";
import { ShakingMap } from "../../map/shaking_map.js";
import { changed, navigate } from "../../router.js";

export function mapTab() {
  const shakingMap = new ShakingMap({
    onPlace: ({ lon, lat }) => navigate(changed({ place: `${lon},${lat}`, station: null })),
    onStation: (station) => navigate(changed({ station, place: null })),
    scrollWheelZoom: true,
  });
  const switches = html("div", { class: "toolbar" });
  const panel = html("aside", { class: "panel card", "aria-label": _("Details") });
  const drawSwitches = onChange((measure, band, hasGround) =>
    fill(switches, measureSwitch(measure), bandSwitch(band, hasGround)),
  );
  let panelKey, choiceKey;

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

  async function prepare({ map, query, stamps }) {
    const measure = chosenMeasure(query);
    const hasGround = map.overview.measures[measure.name].amplification !== null;
    const band = chosenBand(query.get("show"), hasGround);
    const [code, place] = [query.get("station"), parsePlace(query.get("place"))];
    const [loaded, content] = await Promise.all([
      shakingMap.load(map, measure, band),
      code ? stationPanel(map, code) : place ? placePanel(map, place) : guidePanel(map, measure),
    ]);
    return () => {
      drawSwitches(measure, band, hasGround);
      drawPanel(content, `${map.version}?${query}`, code ?? query.get("place"));
      shakingMap.draw(loaded, stamps);
      shakingMap.choose(map.info.grid, code ? map.stations.find((s) => s.station === code) : place);
    };
  }

  const element = html(
    "div",
    { class: "map-tab" },
    html("div", { class: "card" }, switches, shakingMap.element),
    panel,
  );
  return { element, prepare, destroy: () => shakingMap.destroy() };
}

function chosenBand(show, hasGround) {
  if (show === "amplification" && hasGround) return show;
  return show === "uncertainty" ? "sigma" : "median";
}

function bandSwitch(band, hasGround) {
  const choices = [
    { label: _("Median"), pressed: band === "median", changes: { show: null } },
    { label: _("Uncertainty"), pressed: band === "sigma", changes: { show: "uncertainty" } },
    { label: _("Ground"), pressed: band === "amplification", changes: { show: "amplification" } },
  ];
  return segmented(_("Layer"), hasGround ? choices : choices.slice(0, 2));
}

function parsePlace(text) {
  const [lon, lat] = (text ?? "").split(",").map(Number.parseFloat);
  return Math.abs(lon) <= 360 && Math.abs(lat) <= 90 ? { lon, lat } : null;
}
