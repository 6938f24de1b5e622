// The map that is panned and zoomed, with its legend.

import { getFixedFloats, getJson, setup } from "../api.js";
import { fill, html, onChange } from "../dom.js";
import { _ } from "../i18n.js";
import * as L from "../vendor/leaflet.js";
import { FieldLayer } from "./field_layer.js";
import { legend } from "./legend.js";
import { chosenMark, feltMarkers, onMap, sourceLayers, stationMarkers } from "./markers.js";
import { SharpRenderer } from "./sharp_renderer.js";
import { TownLabels } from "./town_labels.js";
import { Viewport } from "./viewport.js";

const MAX_ZOOM = 13;
const ZOOM_ENDS_MS = 1000;
const SMALL_MARKS_BELOW_ZOOM = 8;
const OPACITY_OVER_TILES = 0.7;
const KEYS = _(
  "Map. Arrow keys pan, plus and minus zoom, and Enter chooses the place in the middle.",
);

export class ShakingMap {
  #canvas = html("div", { class: "map-canvas", role: "application", "aria-label": KEYS });
  #watermark = html("div", { class: "watermark", "aria-hidden": "true" });
  #legend = html("div", { class: "legend" });
  #field = new FieldLayer({
    pane: "field",
    noWrap: true,
    opacity: setup.tile_url ? OPACITY_OVER_TILES : 1,
  });
  #outlines = L.layerGroup();
  #marks = L.layerGroup();
  #chosen = L.layerGroup();
  #labels = new TownLabels();
  #leaflet;
  #options;
  #geography;
  #viewport;
  #destroyed = false;

  element = html(
    "div",
    { class: "map" },
    html(
      "div",
      { class: "map-frame" },
      this.#canvas,
      this.#watermark,
      html("small", { class: "credit" }, setup.credit),
    ),
    this.#legend,
  );

  /** Options are { onPlace({ lon, lat }), onStation(code), onMove?(view), scrollWheelZoom }. */
  constructor(options) {
    this.#options = options;
  }

  /** Fetch all that `draw` needs, so that figures and map can change at the same moment. */
  async load(map, measure, band, change) {
    const grid = JSON.stringify(map.info.grid);
    const [values, brightness, geography] = await Promise.all([
      change?.values ?? getFixedFloats(`${map.extras}/cells/${measure.name}/${band}`),
      getFixedFloats(`${map.extras}/brightness`),
      this.#geography?.grid === grid ? this.#geography : getJson(`${map.extras}/geography`),
    ]);
    this.#geography = Object.assign(geography, { grid });
    const scale = change?.scale ?? map.overview.measures[measure.name][band];
    return { map, measure, band, scale, values, brightness, geography };
  }

  /** The element must be in the page by now. */
  draw({ map, measure, band, scale, values, brightness, geography }, stamps) {
    if (this.#destroyed || !this.element.isConnected) return;
    this.#leaflet ??= this.#start();
    const { grid, event } = map.info;
    const epicentre = onMap(grid, event);
    this.#viewport.frame({ grid, epicentre, focus: map.overview.focus, limits: geography.bounds });
    this.#drawGeography(geography);
    this.#drawShaking(map, measure, band, scale, values, brightness, geography);
    fill(
      this.#watermark,
      stamps.map(({ word }) => html("span", {}, word)),
    );
    this.element.classList.toggle(
      "void",
      stamps.some(({ tone }) => tone === "withdrawn"),
    );
  }

  /** Take the view that an address gives, and ring the chosen place if there is one. */
  look(grid, { zoom, centre }, chosen) {
    if (this.#destroyed || !this.#leaflet) return;
    const place = chosen?.lon == null ? null : onMap(grid, chosen);
    this.#viewport.follow(zoom, centre && onMap(grid, centre), place);
    this.#drawChosen(...(place ?? [null, null]));
  }

  destroy() {
    this.#destroyed = true;
    this.#viewport?.destroy();
    // Leaflet throws if a map is removed in the middle of a zoom.
    setTimeout(() => this.#leaflet?.remove(), ZOOM_ENDS_MS);
  }

  #start() {
    const { onPlace, onMove, scrollWheelZoom } = this.#options;
    const leaflet = L.map(this.#canvas, {
      attributionControl: false,
      zoomControl: false,
      zoomSnap: 0,
      maxZoom: MAX_ZOOM,
      scrollWheelZoom,
      renderer: new SharpRenderer({ padding: 0.5 }),
      fadeAnimation: false,
    });
    leaflet.createPane("field");
    leaflet.createPane("labels");
    if (setup.tile_url) L.tileLayer(setup.tile_url).addTo(leaflet);
    L.control.zoom({ zoomInTitle: _("Zoom in"), zoomOutTitle: _("Zoom out") }).addTo(leaflet);
    L.control.scale({ imperial: false }).addTo(leaflet);
    for (const layer of [this.#field, this.#outlines, this.#marks, this.#labels, this.#chosen])
      layer.addTo(leaflet);
    const pick = ({ lng, lat }) =>
      onPlace({ lon: Number(lng.toFixed(3)), lat: Number(lat.toFixed(3)) });
    leaflet.on("click", ({ latlng }) => pick(latlng));
    leaflet.on("keypress", ({ originalEvent: { key, target } }) => {
      if (key === "Enter" && target === this.#canvas) pick(leaflet.getCenter());
    });
    leaflet.on("zoomend", () =>
      this.element.classList.toggle("far", leaflet.getZoom() < SMALL_MARKS_BELOW_ZOOM),
    );
    this.#viewport = new Viewport(leaflet, onMove);
    return leaflet;
  }

  #drawGeography = onChange((geography) => {
    const style = (className) => ({ className, interactive: false, smoothFactor: 0.5 });
    this.#outlines
      .clearLayers()
      .addLayer(L.polyline(geography.rivers, style("rivers")))
      .addLayer(L.polygon(geography.water, style("water")))
      .addLayer(L.polyline(geography.borders, style("borders")));
  });

  #drawShaking = onChange((map, measure, band, scale, values, brightness, geography) => {
    const { grid, event } = map.info;
    this.#field.show(grid, values, brightness, scale);
    const stations = stationMarkers(
      map,
      measure,
      band === "median" ? scale : null,
      this.#options.onStation,
    );
    this.#marks.clearLayers();
    const felt = feltMarkers(map, band === "median" && measure.kind === "intensity" ? scale : null);
    for (const layer of [...felt, ...sourceLayers(map.info), ...stations])
      this.#marks.addLayer(layer);
    const notable = [...map.overview.towns].sort((a, b) => b.population - a.population);
    const first = notable.map((town) => [town.name, town.lat, town.lon, town.population]);
    this.#labels.show([...first, ...geography.towns], onMap(grid, event));
    fill(this.#legend, legend(map, measure, scale));
    Object.assign(this.element.dataset, { version: map.version, measure: measure.name, band });
  });

  #drawChosen = onChange((lat, lon) => {
    this.#chosen.clearLayers();
    if (lat != null) this.#chosen.addLayer(chosenMark([lat, lon]));
  });
}
