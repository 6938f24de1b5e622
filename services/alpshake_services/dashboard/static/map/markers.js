// Stations, the source and the chosen place, as Leaflet layers.

import { measured, rejection, wrapped } from "../format.js";
import { _ } from "../i18n.js";
import { circleMarker, divIcon, marker, polygon } from "../vendor/leaflet.js";
import { colourAt, positioner } from "./scale.js";
import { symbol, SYMBOL_SIZE } from "./symbols.js";

/** Leaflet's form of a place, on the grid's side of 180°. */
export const onMap = (grid, { lon, lat }) => [lat, wrapped(lon, grid.west)];

function mark(place, name, { fill, ...options } = {}) {
  const icon = divIcon({
    html: symbol(name, fill),
    className: "mark",
    iconSize: [SYMBOL_SIZE, SYMBOL_SIZE],
  });
  return marker(place, { icon, interactive: false, keyboard: false, ...options });
}

export const chosenMark = (place) => mark(place, "chosen", { pane: "labels" });

export function sourceLayers({ grid, event, method }) {
  const likeliest = method.likeliest_rupture;
  const className = likeliest ? "rupture-outline inferred" : "rupture-outline";
  const ruptures = (likeliest ? [likeliest.outline] : method.rupture_outlines).map((outline) =>
    polygon(
      outline.map(([lon, lat]) => onMap(grid, { lon, lat })),
      { className, pane: "labels", interactive: false },
    ),
  );
  return [...ruptures, mark(onMap(grid, event), "epicentre", { pane: "labels" })];
}

/** `scale` is null when the map shows something that stations do not measure. */
export function stationMarkers({ info, stations }, measure, scale, onStation) {
  const position = scale && positioner(scale);
  return stations
    .filter((station) => station.lon != null)
    .map((station) => {
      const value = station.observed[measure.name];
      const [name, words] = role(station, measure);
      const along = name === "station" && scale ? position(value) : null;
      const shape = name === "station" && station.provisional ? "provisional" : name;
      const layer = mark(onMap(info.grid, station), shape, {
        fill: along == null ? "white" : `rgb(${colourAt(scale, along)})`,
        title: `${station.station}: ${words}`,
        interactive: true,
        // In a crowd, the strongest shaking stays in sight.
        zIndexOffset: name === "station" ? 1000 + Math.round(10_000 * along) : 0,
      });
      layer.on("add", () => (layer.getElement().dataset.station = station.station));
      return layer.on("click", () => onStation(station.station));
    });
}

/** `scale` is null when the map shows something other than intensity. */
export function feltMarkers({ info, felt }, scale) {
  const position = scale && positioner(scale);
  return felt
    .filter((one) => !one.rejection)
    .map(({ report }) => report)
    .sort((a, b) => a.intensity - b.intensity)
    .map((report) =>
      circleMarker(onMap(info.grid, report), {
        className: "felt-report",
        radius: scale ? 4 : 2.5,
        fillColor: scale ? `rgb(${colourAt(scale, position(report.intensity))})` : "none",
        fillOpacity: 1,
        interactive: false,
      }),
    );
}

/** A station's symbol for a measure, and the same in words. */
export function role(station, measure) {
  const { used, provisional, outliers, observed } = station;
  if (!used) return ["rejected", _("not used, {reason}", { reason: rejection(station) })];
  if (outliers.includes(measure.base) || outliers.includes(measure.name)) {
    return ["rejected", _("an outlier in this measure")];
  }
  if (observed[measure.name] == null) return ["silent", _("no usable value of this measure")];
  const value = `${measured(observed[measure.name], measure)} ${measure.unit}`.trim();
  return ["station", provisional ? `${value} (${_("Provisional")})` : value];
}
