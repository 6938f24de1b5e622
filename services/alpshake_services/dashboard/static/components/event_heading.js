import { html } from "../dom.js";
import { coordinates, fixed, magnitude, placeInWords, timeInWords } from "../format.js";
import { _ } from "../i18n.js";
import { age } from "./age.js";

export const eventTitle = (origin, place) => `${magnitude(origin)} · ${placeInWords(place)}`;

/** When and where an earthquake was, and the moment magnitude if it had to be converted. */
export function originLine(origin, mw) {
  const converted = mw != null && fixed(mw, 1) !== fixed(origin.magnitude, 1);
  const parts = [
    html("b", {}, age(origin.time)),
    timeInWords(origin.time),
    coordinates(origin.lon, origin.lat),
    _("depth {km} km", { km: fixed(origin.depth_km, 1) }),
    converted && _("taken as Mw {mw}", { mw: fixed(mw, 1) }),
  ];
  return html(
    "p",
    { class: "origin" },
    parts.map((part) => part && html("span", {}, part)),
  );
}
