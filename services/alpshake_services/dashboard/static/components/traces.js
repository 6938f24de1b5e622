// A station's processed acceleration, a strip for each channel, on one time axis.

import { html, svg } from "../dom.js";
import { amount, fixed, rejection, sentence } from "../format.js";
import { _ } from "../i18n.js";
import { changed } from "../router.js";

const WIDTH = 1000;
const TICK_STEPS_S = [1, 2, 5, 10, 20, 30, 60, 120, 300, 600];
const MAX_TICKS = 6;

export function traces({ channels, traces_replaced: replaced }) {
  const previews = channels
    .map((channel) => channel.preview)
    .filter((preview) => preview?.low.length);
  const heading = html("h3", {}, _("Acceleration"));
  if (!previews.length) return replaced && [heading, lostTraces()];
  const start = Math.min(...previews.map((p) => p.start_s));
  const end = Math.max(...previews.map((p) => p.start_s + p.step_s * p.low.length));
  const x = (seconds) => (WIDTH * (seconds - start)) / (end - start);
  return [
    heading,
    replaced && lostTraces(),
    html(
      "div",
      { class: "traces" },
      channels.map((channel) => strip(channel, x)),
      timeAxis(start, end, x),
    ),
  ];
}

const lostTraces = () =>
  html(
    "p",
    { class: "muted lost-traces" },
    _("This record was processed again after this version, and only the newest traces are kept."),
    " ",
    html("a", { href: changed({ version: null, since: null }) }, _("Show the latest.")),
  );

function strip(seen, x) {
  const { location, channel, reason, notes, preview } = seen;
  const name = location ? `${location}.${channel}` : channel;
  const drawable = preview?.low.length > 0;
  const peak = drawable && Math.max(...preview.high, ...preview.low.map((value) => -value));
  return html(
    "div",
    { class: reason ? "trace rejected" : "trace" },
    html(
      "p",
      {},
      html("b", {}, name),
      drawable && html("span", {}, _("peak {amount} cm/s²", { amount: amount(peak) })),
    ),
    drawable && envelope(name, preview, x, peak || 1),
    [rejection(seen), ...notes]
      .filter(Boolean)
      .map((words) => html("small", {}, `${sentence(words)}. `)),
  );
}

function envelope(name, { start_s, step_s, low, high }, x, peak) {
  const at = (value, i) => `${x(start_s + i * step_s).toFixed(1)},${(-value / peak).toFixed(3)}`;
  const points = [...high.map(at), ...low.map(at).reverse()].join(" ");
  const frame = { viewBox: `0 -1 ${WIDTH} 2`, preserveAspectRatio: "none" };
  return svg(
    "svg",
    { ...frame, role: "img", "aria-label": _("Trace of {name}", { name }) },
    svg("polygon", { points }),
  );
}

function timeAxis(start, end, x) {
  const step = TICK_STEPS_S.find((each) => (end - start) / each <= MAX_TICKS) ?? end - start;
  const ticks = [];
  for (let t = Math.ceil(start / step) * step; t < end; t += step) {
    ticks.push(html("span", { style: { left: `${(100 * x(t)) / WIDTH}%` } }, fixed(t)));
  }
  return html("div", { class: "time-axis" }, ticks, html("p", {}, _("Seconds after the origin")));
}
