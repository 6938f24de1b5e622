// A station's troubles, in words.

import { html } from "../dom.js";
import { amount, utc } from "../format.js";
import { _, ngettext } from "../i18n.js";
import { stationPage } from "../router.js";

export const SIMULATED_HISTORY = {
  tone: "simulated",
  word: _("SIMULATED"),
  words: _("No real earthquake is stored, so these figures come from simulated ones."),
};

export const STATION_WORDS = {
  label: _("Stations"),
  prompt: _("Find a station"),
  counted: (count) => ngettext("{count} station", "{count} stations", count),
};

export const rejectionsInWords = ({ rejections }) =>
  Object.entries(rejections)
    .sort(([, a], [, b]) => b - a)
    .map(([category, events]) => `${_(category)} (${events})`)
    .join(", ");

export function jumpWarning({ station, jump: { factor, since } }) {
  return html(
    "p",
    { class: "warning" },
    html("a", { href: stationPage(station) }, html("b", {}, station)),
    " ",
    _("reads {factor} times what it used to, since {date}. Check its gain.", {
      factor: amount(factor, 2),
      date: utc(since).slice(0, 10),
    }),
  );
}
