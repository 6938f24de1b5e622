// One station across earthquakes.

import { eventPath, getJson } from "../api.js";
import { chart } from "../components/chart.js";
import { emptyState } from "../components/empty_state.js";
import { stampBanners } from "../components/stamps.js";
import { jumpWarning, SIMULATED_HISTORY } from "../components/station_health.js";
import { table } from "../components/table.js";
import { tag } from "../components/tags.js";
import { fill, html } from "../dom.js";
import { coordinates, duration, factor, MISSING, rejection, utc } from "../format.js";
import { _, ngettext } from "../i18n.js";
import { address, eventPage, page } from "../router.js";

const DATES_ON_AXIS = 3;

export function stationHistoryView(code) {
  const element = html("div", { class: "stack" });
  const inEvent = ({ event_id }) => address(eventPage(event_id), { station: code });
  const columns = [
    {
      key: "time",
      title: _("Earthquake (UTC)"),
      text: true,
      cell: (e) => html("a", { href: inEvent(e) }, utc(e.time)),
    },
    {
      key: "delay",
      title: _("Delay"),
      minor: true,
      cell: (e) => (e.delay_s == null ? MISSING : duration(e.delay_s)),
    },
    {
      key: "residual",
      title: _("Residual"),
      cell: (e) => factor(e.residual == null ? null : Math.exp(e.residual)),
    },
    {
      key: "reason",
      title: _("In the map"),
      text: true,
      cell: (e) => (e.used ? _("Used") : [tag(_("Not used"), "bad"), " ", rejection(e)]),
    },
  ];

  async function show() {
    document.title = `${code} · alpshake`;
    const station = await getJson(`/v1/stations/${encodeURIComponent(code)}`).catch((error) => {
      if (error.status !== 404) throw error;
    });
    if (!station) return fill(element, noHistory(code));
    const { kind } = await getJson(eventPath(station.last_event_id));
    fill(
      element,
      kind !== "real" && stampBanners([SIMULATED_HISTORY]),
      html(
        "header",
        {},
        html("h1", {}, station.station, station.excluded && tag(_("Excluded"))),
        summary(station),
      ),
      station.jump && jumpWarning(station),
      residuals(station.history, inEvent),
      html(
        "div",
        { class: "card" },
        table(_("Earthquakes"), columns, [...station.history].reverse()),
      ),
    );
  }

  return { element, show, concerns: (event) => event.change !== "progress" };
}

const noHistory = (code) =>
  emptyState(
    code,
    _("It has no part in the recent earthquakes. Withdrawn ones and exercises do not count."),
    html("a", { href: page("/network") }, _("All stations")),
  );

function summary({ lon, lat, events, delivered, used, site_term }) {
  const parts = [
    lon != null && coordinates(lon, lat),
    ngettext(
      "delivered in {delivered} of {count} earthquake",
      "delivered in {delivered} of {count} earthquakes",
      events,
      { delivered },
    ),
    _("used in {count}", { count: used }),
    site_term != null && _("site term {factor}", { factor: factor(Math.exp(site_term)) }),
  ];
  return html(
    "p",
    { class: "origin" },
    parts.map((part) => part && html("span", {}, part)),
  );
}

function residuals(history, inEvent) {
  const points = history
    .map(
      (e, x) =>
        e.residual != null && {
          x,
          y: Math.exp(e.residual),
          used: e.used,
          title: utc(e.time),
          href: inEvent(e),
        },
    )
    .filter(Boolean);
  if (!points.length) return null;
  const step = Math.ceil(history.length / DATES_ON_AXIS);
  const ticks = history.map((_, i) => i).filter((i) => i % step === 0);
  const ends = [-0.5, history.length - 0.5];
  const plot = chart({
    title: _("Residuals by earthquake"),
    x: {
      title: _("Earthquakes, in order"),
      ticks,
      label: (i) => utc(history[i].time).slice(0, 10),
    },
    y: { title: _("Observed / predicted"), log: true, range: [0.2, 5] },
    series: [
      {
        shape: "line",
        style: "prior",
        label: _("As the other stations predict"),
        points: ends.map((x) => ({ x, y: 1 })),
      },
      {
        shape: "points",
        style: "observed",
        label: _("Used"),
        points: points.filter((p) => p.used),
      },
      {
        shape: "points",
        style: "rejected",
        label: _("Not used"),
        points: points.filter((p) => !p.used),
      },
    ],
  });
  return html("section", { class: "card padded" }, html("h2", {}, _("Residuals")), plot);
}
