// The marks on the map, which its legend repeats. Each is centred on the place that it marks.

import { svg } from "../dom.js";

const PATHS = {
  station: "M0-8L7 4H-7Z",
  provisional: "M0 8L7-4H-7Z",
  silent: "M0-5.5L4.8 2.8H-4.8Z",
  felt: "M-4 0a4 4 0 1 0 8 0a4 4 0 1 0-8 0",
  rejected: "M-3.5-3.5l7 7m0-7l-7 7",
  epicentre: "M0-12L2.9-4 11.4-3.7 4.8 1.5 7.1 9.7 0 5-7.1 9.7-4.8 1.5-11.4-3.7-2.9-4Z",
  rupture: "M-9-5H9V5H-9Z",
  chosen: "M-11 0a11 11 0 1 0 22 0a11 11 0 1 0-22 0",
};

export const SYMBOL_SIZE = 26;

export const symbol = (name, fill) =>
  svg(
    "svg",
    { class: `symbol ${name === "provisional" ? "station" : ""} ${name}`, viewBox: "-13 -13 26 26", "aria-hidden": "true" },
    svg("path", { d: PATHS[name], fill }),
  );
