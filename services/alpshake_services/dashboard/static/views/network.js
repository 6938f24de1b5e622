// The stations across earthquakes, and the service's own parts.

import { getJson } from "../api.js";
import { emptyState } from "../components/empty_state.js";
import { serviceCards } from "../components/service_cards.js";
import {
  jumpWarning,
  rejectionsInWords,
  SIMULATED_HISTORY,
  STATION_WORDS,
} from "../components/station_health.js";
import { stampBanners } from "../components/stamps.js";
import { sortableTable } from "../components/table.js";
import { tag } from "../components/tags.js";
import { fill, html, onChange, patch } from "../dom.js";
import { clock, duration, factor, MISSING, percent, timeInWords } from "../format.js";
import { _, ngettext } from "../i18n.js";
import { stationPage } from "../router.js";

const MAX_WARNINGS = 5;

const lnFactor = (ln) => factor(ln == null ? null : Math.exp(ln));

const name = ({ station, events, jump, excluded }) => [
  html("a", { href: events > 0 && stationPage(station) }, station),
  jump && tag(_("Jumped {factor}", { factor: factor(jump.factor) }), "bad"),
  excluded && tag(_("Excluded")),
];

const rate = ({ delivery_rate }) =>
  delivery_rate == null
    ? MISSING
    : [
        html(
          "span",
          { class: "meter minor" },
          html("span", { style: { width: percent(delivery_rate) } }),
        ),
        percent(delivery_rate),
      ];

const COLUMNS = [
  { key: "station", title: _("Station"), text: true, cell: name, sortBy: (s) => s.station },
  {
    key: "events",
    title: _("Events"),
    minor: true,
    cell: (s) => String(s.events),
    sortBy: (s) => s.events,
  },
  { key: "delivery", title: _("Delivered"), cell: rate, sortBy: (s) => s.delivery_rate },
  {
    key: "used",
    title: _("Used"),
    minor: true,
    cell: (s) => String(s.used),
    sortBy: (s) => s.used,
  },
  {
    key: "delay",
    title: _("Delay"),
    unit: _("median"),
    cell: (s) => (s.median_delay_s == null ? MISSING : duration(s.median_delay_s)),
    sortBy: (s) => s.median_delay_s,
  },
  {
    key: "term",
    title: _("Site term"),
    unit: "PGV",
    cell: (s) => lnFactor(s.site_term),
    sortBy: (s) => s.site_term,
  },
  {
    key: "residual",
    title: _("Residual"),
    minor: true,
    unit: _("median"),
    cell: (s) => lnFactor(s.median_residual),
    sortBy: (s) => s.median_residual,
  },
  {
    key: "rejections",
    title: _("Rejections"),
    text: true,
    cell: (s) => rejectionsInWords(s) || MISSING,
    sortBy: (s) => s.events - s.used,
  },
];

const streamDelay = ({ delays_s, checked }) => ({
  key: "stream",
  title: "SeedLink",
  unit: _("delay at {time}", { time: clock(checked) }),
  cell: ({ station }) => (station in delays_s ? duration(delays_s[station]) : MISSING),
  sortBy: ({ station }) => delays_s[station],
});

/** Also those that no earthquake has reached yet. */
function withStreamedStations(items, seedlink) {
  const known = new Set(items.map(({ station }) => station));
  const others = Object.keys(seedlink?.delays_s ?? {}).filter((station) => !known.has(station));
  return [...items, ...others.map((station) => ({ station, events: 0, used: 0, rejections: {} }))];
}

const troubledFirst = (a, b) =>
  !a.jump - !b.jump || (a.delivery_rate ?? 1) - (b.delivery_rate ?? 1) || b.events - a.events;

export function networkView() {
  const service = html("div", { class: "service" });
  const heading = html("div");
  const list = sortableTable({
    ...STATION_WORDS,
    searchIn: (s) => [s.station, rejectionsInWords(s) && _("Not used")],
    rowClass: (station) => station.jump && "flagged",
  });
  list.element.className = "card";
  list.element.hidden = true;

  const drawStations = onChange((text) => {
    const { events, simulated, seedlink, ...known } = JSON.parse(text);
    const items = withStreamedStations(known.items, seedlink);
    const flagged = items.filter((station) => station.jump);
    list.element.hidden = !items.length;
    if (!items.length && !seedlink?.error && !seedlink?.stale)
      return fill(
        heading,
        emptyState(_("No stations yet"), _("They appear here with the first records.")),
      );
    fill(
      heading,
      html(
        "h2",
        {},
        events
          ? ngettext(
              "Stations in the last earthquake",
              "Stations in the last {count} earthquakes",
              events,
            )
          : _("Stations"),
      ),
      simulated && html("div", { class: "stamps" }, stampBanners([SIMULATED_HISTORY])),
      seedlink?.error &&
        html(
          "p",
          { class: "warning" },
          html("b", {}, _("SeedLink does not answer.")),
          " ",
          seedlink.error,
        ),
      seedlink?.stale &&
        html(
          "p",
          { class: "warning" },
          html("b", {}, _("No listener is watching SeedLink.")),
          " ",
          _("The delays were last checked at {time}.", { time: timeInWords(seedlink.checked) }),
        ),
      flagged.slice(0, MAX_WARNINGS).map(jumpWarning),
    );
    list.show(
      seedlink && !seedlink.stale ? COLUMNS.toSpliced(1, 0, streamDelay(seedlink)) : COLUMNS,
      items.sort(troubledFirst),
    );
  });

  async function show({ query }) {
    document.title = `${_("Network")} · alpshake`;
    const [stations, status] = await Promise.all([getJson("/v1/stations"), getJson("/v1/status")]);
    patch(service, serviceCards(status));
    drawStations(JSON.stringify(stations), String(query));
  }

  const element = html(
    "div",
    { class: "stack" },
    html("h1", {}, _("Network")),
    service,
    heading,
    list.element,
  );
  return { element, show, concerns: (event) => event.status === "complete", polls: () => true };
}
