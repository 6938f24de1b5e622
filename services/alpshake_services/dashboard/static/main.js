// Shows the view that the address names, and keeps it current.

import { loadSetup, Refusal, setup } from "./api.js";
import { keepAgesCurrent, setServerTime } from "./components/age.js";
import { announceArrival, clearArrival } from "./components/arrivals.js";
import { emptyState } from "./components/empty_state.js";
import { showHealth } from "./components/health.js";
import { setUpMasthead } from "./components/masthead.js";
import { fill, html } from "./dom.js";
import { closedToReaders, startSession } from "./duty/session.js";
import { sentence } from "./format.js";
import { _ } from "./i18n.js";
import { follow } from "./live.js";
import { currentRoute, page, startRouter } from "./router.js";
import { eventView } from "./views/event.js";
import { eventsView } from "./views/events.js";
import { networkView } from "./views/network.js";
import { stationHistoryView } from "./views/station_history.js";

const PAUSE_MS = 300; // between refreshes, so that a burst of changes costs one
const RETRY_MS = 3_000;

const main = document.getElementById("view");
const failure = html("div", { class: "failure", role: "alert" });

// A view is { element, show(route), concerns(event), destroy?(), polls?() }.
let view, viewKey, retry;

function makeView([section, name]) {
  if (section === "network") return name ? stationHistoryView(name) : networkView();
  return name ? eventView(name) : eventsView();
}

function showRoute() {
  const { parts } = currentRoute();
  const key = JSON.stringify(parts.slice(0, 2));
  if (key !== viewKey) {
    const first = !view;
    view?.destroy?.();
    [view, viewKey] = [makeView(parts), key];
    fill(failure);
    fill(main, failure, view.element);
    scrollTo(0, 0);
    if (!first) main.focus({ preventScroll: true });
    clearArrival();
  }
  view.element.hidden = false;
  for (const link of document.querySelectorAll("[data-section]")) {
    link.ariaCurrent = link.dataset.section === (parts[0] ?? "events") ? "page" : null;
  }
  refresh();
}

/** One `show` of a view at a time, so that an older answer never overwrites a newer one. */
async function refresh() {
  const shown = view;
  shown.stale = true;
  if (shown.busy) return;
  shown.busy = true;
  while (shown.stale && shown === view) {
    shown.stale = false;
    try {
      await shown.show(currentRoute());
      if (shown === view) fill(failure);
      shown.element.hidden = false;
    } catch (error) {
      if (shown === view) showFailure(error);
    }
  }
  shown.busy = false;
}

function refreshAfter(delay) {
  retry ??= setTimeout(() => {
    retry = null;
    refresh();
  }, delay);
}

function showFailure(error) {
  if (!(error instanceof Refusal)) reportError(error);
  if ([400, 404, 422].includes(error.status)) {
    view.element.hidden = true;
    const home = html("a", { href: page("/") }, _("All earthquakes"));
    return fill(failure, emptyState(_("Not found"), `${sentence(error.message)}.`, home));
  }
  const words = _("This view could not be brought up to date ({cause}). Trying again.", {
    cause: error.message,
  });
  fill(failure, html("p", { class: "warning" }, words));
  refreshAfter(RETRY_MS);
}

async function start() {
  try {
    await Promise.all([loadSetup(), startSession()]);
  } catch (error) {
    if (error.status === 401) return fill(main, closedToReaders());
    fill(main, emptyState(_("The service does not answer"), `${sentence(error.message)}.`));
    setTimeout(start, RETRY_MS);
    return;
  }
  for (const [tone, colour] of Object.entries(setup.stamp_colours)) {
    document.documentElement.style.setProperty(`--${tone}`, colour);
  }
  startRouter(showRoute);
  keepAgesCurrent();
  follow({
    onEvent(event) {
      if (view.concerns(event)) refreshAfter(PAUSE_MS);
      announceArrival(event, currentRoute().parts);
    },
    onMissed: () => refreshAfter(PAUSE_MS),
    onHealth(health) {
      if (health.connected) setServerTime(health.status.time);
      if (health.connected && view.polls?.()) refreshAfter(PAUSE_MS);
      showHealth(health);
    },
  });
}

setUpMasthead();
start();
