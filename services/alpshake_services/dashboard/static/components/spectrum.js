// Response spectra, from amplitudes keyed by measure.

import { setup } from "../api.js";
import { Z_90 } from "../format.js";
import { _ } from "../i18n.js";
import { chart } from "./chart.js";

/** For each period of the maps, the measure to read and what turns it into displacement. */
function ordinates() {
  const byPeriod = new Map();
  for (const { name, kind, period_s } of Object.values(setup.measures)) {
    if (kind === "drs") byPeriod.set(period_s, { name, period_s, scale: 1 });
    else if (kind === "psa" && !byPeriod.has(period_s)) {
      byPeriod.set(period_s, { name, period_s, scale: (period_s / (2 * Math.PI)) ** 2 });
    }
  }
  return [...byPeriod.values()].sort((a, b) => a.period_s - b.period_s);
}

/** Chart points, with the 90% interval if `sigmas` are given. */
export const displacements = (amplitudes, sigmas = {}) =>
  ordinates()
    .filter(({ name }) => amplitudes[name] > 0)
    .map(({ name, period_s, scale }) => {
      const [y, spread] = [amplitudes[name] * scale, Math.exp(Z_90 * (sigmas[name] ?? 0))];
      return { x: period_s, y, low: y / spread, high: y * spread };
    });

export const spectrumChart = (series, kind = "drs") =>
  chart({
    title: kind === "drs" ? _("Displacement response spectrum") : _("Acceleration response spectrum"),
    x: { title: _("Period (s)"), log: true, range: [0.3, 10] },
    y: { title: kind === "drs" ? _("Displacement (cm)") : _("Acceleration (cm/s²)"), log: true },
    series,
  });
