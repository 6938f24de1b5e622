// Says when what is on the screen may be out of date, or an earthquake could be missed.

import { fill, html, onChange } from "../dom.js";
import { clock, sentence, timeInWords } from "../format.js";
import { _ } from "../i18n.js";

const light = document.getElementById("connection");
const banner = document.getElementById("warnings");

// Screen readers speak the banner each time it is filled, so it is filled only on a change.
const showWarnings = onChange((text) =>
  fill(
    banner,
    JSON.parse(text).map(([title, detail]) => warning(title, detail)),
  ),
);

const warning = (title, detail) =>
  html("p", { class: "warning" }, html("b", {}, title), " ", detail);

export function showHealth({ connected, lastHeard, status }) {
  const warnings = connected ? serviceWarnings(status) : [lostConnection(lastHeard)];
  const [state, words] = !connected
    ? ["bad", _("Offline")]
    : warnings.length
      ? ["busy", _("Degraded")]
      : ["good", _("Live")];
  light.className = state;
  if (light.textContent !== words) light.textContent = words;
  showWarnings(JSON.stringify(warnings));
}

function lostConnection(lastHeard) {
  const since =
    lastHeard && _("This page has not been updated since {time}.", { time: clock(lastHeard) });
  return [_("No connection to the service."), `${since ?? ""} ${_("Trying again.")}`.trim()];
}

function serviceWarnings({ feeds, checks }) {
  const warnings = feeds.filter((feed) => feed.stale).map(staleFeed);
  const faults = checks
    .filter(({ ok }) => !ok)
    .map(({ name, detail }) => `${sentence(name)}: ${detail}.`);
  return faults.length
    ? [...warnings, [_("The service is not ready."), faults.join(" ")]]
    : warnings;
}

function staleFeed({ name, last_success }) {
  const detail = last_success
    ? _("{name} last answered at {time}, so earthquakes may be missing.", {
        name,
        time: timeInWords(last_success),
      })
    : _("{name} has never answered, so earthquakes may be missing.", { name });
  return [_("The event feed is stale."), detail];
}
