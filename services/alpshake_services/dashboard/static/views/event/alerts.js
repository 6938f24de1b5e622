// The alerts that an earthquake caused, and whether they arrived.

import { eventPath, getJson } from "../../api.js";
import { emptyState } from "../../components/empty_state.js";
import { table } from "../../components/table.js";
import { tag } from "../../components/tags.js";
import { html, patch } from "../../dom.js";
import { MISSING, utc, worded } from "../../format.js";
import { _ } from "../../i18n.js";

const STATES = {
  pending: [_("Pending"), "busy"],
  delivered: [_("Delivered"), "good"],
  published: [_("Published"), "good"],
  failed: [_("Failed"), "bad"],
};
const TYPES = {
  alert: _("Alert"),
  update: _("Update"),
  cancel: _("Cancel"),
  final: _("Final"),
  below: _("Stayed below"),
};

const delivery = ({ state, attempts }) => [
  tag(...STATES[state]),
  attempts > 1 && html("small", {}, " ", _("{count} attempts", { count: attempts })),
];

const COLUMNS = [
  {
    key: "created",
    title: _("Raised (UTC)"),
    text: true,
    minor: true,
    cell: (a) => utc(a.created),
  },
  {
    key: "type",
    title: _("Type"),
    text: true,
    cell: (a) => [TYPES[a.type], a.exercise && tag(_("Exercise"), "solid simulated")],
  },
  { key: "headline", title: _("Message"), text: true, cell: (a) => _(a.headline) },
  {
    key: "subscription",
    title: _("To"),
    text: true,
    minor: true,
    cell: (a) => a.subscription ?? html("span", { class: "muted" }, _("Private")),
  },
  { key: "version", title: _("Map"), minor: true, cell: (a) => String(a.map_version ?? MISSING) },
  { key: "state", title: _("Delivery"), text: true, cell: delivery },
];

export function alertsTab() {
  const element = html("div", { class: "card" });

  async function prepare({ event }) {
    const { items } = await getJson(`${eventPath(event.id)}/alerts`);
    const none = event.no_alert_details
      ? emptyState(
          _("No alerts"),
          _("This earthquake raises no alert: {reason}.", {
            reason: worded(event.no_alert_details),
          }),
        )
      : emptyState(
          _("No alerts"),
          _("This earthquake has passed no subscription's threshold. To add a subscription:"),
          html("pre", {}, "alpshake subscribe --help"),
        );
    return () =>
      patch(element, items.length ? table(_("Alerts"), COLUMNS, [...items].reverse()) : none);
  }

  // A delivery changes nothing about the event, so the stream does not tell of it.
  return { element, prepare, polls: true };
}
