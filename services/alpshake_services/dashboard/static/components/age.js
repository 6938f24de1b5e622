// "3 min ago", by the server's clock, kept current.

import { html } from "../dom.js";
import { duration, timeInWords } from "../format.js";
import { _ } from "../i18n.js";

let clockOffsetMs = 0;

export function setServerTime(time) {
  clockOffsetMs = Date.parse(time) - Date.now();
}

export const secondsSince = (time) => (Date.now() + clockOffsetMs - Date.parse(time)) / 1000;

function words(time) {
  const seconds = secondsSince(time);
  if (seconds <= -1) return _("in {duration}", { duration: duration(-seconds) });
  return _("{duration} ago", { duration: duration(Math.max(seconds, 0)) });
}

export const age = (time) =>
  html("time", { class: "age", datetime: time, title: timeInWords(time) }, words(time));

export function keepAgesCurrent() {
  setInterval(() => {
    for (const element of document.querySelectorAll("time.age")) {
      const now = words(element.dateTime);
      if (element.textContent !== now) element.textContent = now;
    }
  }, 1000);
}
