// Keeps the strongest shaking in view as the page changes, until someone moves the map.

import { wrapped } from "../format.js";
import { latLng, latLngBounds } from "../vendor/leaflet.js";

const AROUND_EPICENTRE_M = 130_000; // the side of the least area shown
const CLEAR_OF_EDGE_M = 50_000;

const boundsOf = ({ west, north, spacing_deg, columns, rows }) =>
  latLngBounds(
    [north, west],
    [north - (rows - 1) * spacing_deg, west + (columns - 1) * spacing_deg],
  );

export class Viewport {
  #leaflet;
  #observer;
  #home;
  #fitting = false;
  #moved = false;
  #followed;
  #reported = new Set();

  /** `onMove` gets the view as an address holds it, each time that someone has moved the map. */
  constructor(leaflet, onMove) {
    this.#leaflet = leaflet;
    leaflet.on("moveend", () => {
      if (this.#fitting) return;
      this.#moved = true;
      const { lng, lat } = leaflet.getCenter();
      const [zoom, ...centre] = [leaflet.getZoom(), wrapped(lng), lat].map((x) => +x.toFixed(5));
      this.#reported.add(String([zoom, centre[1]]));
      onMove?.({ zoom, centre: centre.join() });
    });
    this.#observer = new ResizeObserver(([{ contentRect }]) => {
      if (!contentRect.width) return;
      if (this.#moved) this.#unreported(() => leaflet.invalidateSize());
      else this.#fit();
    });
    this.#observer.observe(leaflet.getContainer());
  }

  /** A new version moves the view only if its grid or its epicentre is new. */
  frame({ grid, focus, limits, epicentre }) {
    const sameGrid = limits === this.#home?.limits;
    if (sameGrid && (this.#moved || latLng(epicentre).equals(this.#home.epicentre))) return;
    const view = latLngBounds(focus).extend(latLng(epicentre).toBounds(AROUND_EPICENTRE_M));
    const mapped = boundsOf(grid).extend(latLng(epicentre).toBounds(CLEAR_OF_EDGE_M));
    this.#home = { view, mapped, limits, epicentre };
    this.#fit();
  }

  /** Go where an address says. Without a centre, pan to `place` unless it is in view. */
  follow(zoom, centre, place) {
    const leaflet = this.#leaflet;
    const asked = String([zoom, centre ?? place]);
    if (asked === this.#followed) return;
    this.#followed = asked;
    // The reader may be in the middle of the next move by the time that the last comes back.
    if (centre && this.#reported.delete(String([zoom, centre[0]]))) return;
    if (zoom >= 0 || centre) {
      this.#moved = true;
      const view = [centre ?? leaflet.getCenter(), zoom >= 0 ? zoom : leaflet.getZoom()];
      this.#unreported(() => leaflet.setView(...view, { animate: false }));
    }
    if (!centre && place && !leaflet.getBounds().contains(place)) {
      leaflet.panTo(place, { animate: false });
    }
  }

  destroy() {
    this.#observer.disconnect();
  }

  #fit() {
    const { view, mapped, limits } = this.#home;
    const leaflet = this.#leaflet;
    this.#unreported(() => {
      leaflet.setMaxBounds(null).setMinZoom(0).invalidateSize().fitBounds(view, { animate: false });
      leaflet.panInsideBounds(mapped, { animate: false });
      leaflet.setMinZoom(Math.min(leaflet.getBoundsZoom(limits), leaflet.getZoom()));
      leaflet.setMaxBounds(leaflet.getBounds().pad(0.02).extend(limits));
    });
    this.#moved = false;
    this.#followed = null;
  }

  #unreported(move) {
    this.#fitting = true;
    move();
    this.#fitting = false;
  }
}
