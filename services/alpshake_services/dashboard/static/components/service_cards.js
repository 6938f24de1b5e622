// The service's event feeds, queues and workers.

import { html } from "../dom.js";
import { _ } from "../i18n.js";
import { age } from "./age.js";
import { table } from "./table.js";
import { tag } from "./tags.js";

const number = (key, title) => ({ key, title, cell: (row) => String(row[key]) });

const FEEDS = [
  {
    key: "name",
    title: _("Source"),
    text: true,
    cell: (feed) => [feed.name, feed.error && html("small", { class: "below" }, feed.error)],
  },
  {
    key: "heard",
    title: _("Last answer"),
    cell: (feed) => (feed.last_success ? age(feed.last_success) : _("never")),
  },
  {
    key: "state",
    title: _("State"),
    cell: (feed) => (feed.stale ? tag(_("Stale"), "bad") : tag(_("Current"), "good")),
  },
];

const QUEUES = [
  { key: "name", title: _("Queue"), text: true, cell: (queue) => queue.name },
  number("depth", _("Due")),
  number("running", _("Running")),
  number("scheduled", _("Later")),
  number("failed", _("Failed")),
  {
    key: "workers",
    title: _("Workers"),
    cell: (queue) => (queue.workers ? String(queue.workers) : tag(_("None"), "bad")),
  },
];

const WORKERS = [
  { key: "name", title: _("Worker"), text: true, cell: (worker) => worker.name },
  { key: "seen", title: _("Last seen"), cell: (worker) => age(worker.last_seen) },
  {
    key: "state",
    title: _("State"),
    cell: (worker) => (worker.alive ? tag(_("Alive"), "good") : tag(_("Silent"), "bad")),
  },
];

const card = (title, columns, rows, ifNone) =>
  html(
    "section",
    { class: "card padded" },
    html("h2", {}, title),
    rows.length ? table(title, columns, rows) : html("p", { class: "muted" }, ifNone),
  );

export const serviceCards = ({ feeds, queues, workers }) => [
  card(
    _("Event feeds"),
    FEEDS,
    feeds,
    _("None is followed. Earthquakes arrive only when they are submitted."),
  ),
  card(_("Queues"), QUEUES, queues, _("The database does not answer.")),
  card(_("Workers"), WORKERS, workers, _("None has reported. No map can be made.")),
];
