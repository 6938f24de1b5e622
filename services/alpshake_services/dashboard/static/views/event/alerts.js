// The alerts that an earthquake caused, and whether they arrived.

import { eventPath, getJson } from "../../api.js";
import { emptyState } from "../../components/empty_state.js";
import { table } from "../../components/table.js";
import { tag } from "../../components/tags.js";
import { html, patch } from "../../dom.js";
import { count, MISSING, sentence, utc } from "../../format.js";

const TONES = { pending: "busy", delivered: "good", published: "good", failed: "bad" };

const delivery = ({ state, attempts }) => [
  tag(sentence(state), TONES[state]),
  attempts > 1 && html("small", {}, ` ${count(attempts, "attempt")}`),
];

const COLUMNS = [
  { key: "created", title: "Raised (UTC)", text: true, minor: true, cell: (a) => utc(a.created) },
  {
    key: "type",
    title: "Type",
    text: true,
    cell: (a) => [sentence(a.type), a.exercise && tag("Exercise", "solid simulated")],
  },
  { key: "headline", title: "Message", text: true, cell: (a) => a.headline },
  {
    key: "subscription",
    title: "To",
    text: true,
    minor: true,
    cell: (a) => a.subscription ?? html("span", { class: "muted" }, "Private"),
  },
  { key: "version", title: "Map", minor: true, cell: (a) => String(a.map_version ?? MISSING) },
  { key: "state", title: "Delivery", text: true, cell: delivery },
];

export function alertsTab() {
  const element = html("div", { class: "card" });

  async function prepare({ event }) {
    const { items } = await getJson(`${eventPath(event.id)}/alerts`);
    const none = event.no_alert_reason
      ? emptyState("No alerts", `This earthquake raises no alert: ${event.no_alert_reason}.`)
      : emptyState(
          "No alerts",
          "This earthquake has passed no subscription's threshold. To add a subscription:",
          html("pre", {}, "alpshake subscribe --help"),
        );
    return () =>
      patch(element, items.length ? table("Alerts", COLUMNS, [...items].reverse()) : none);
  }

  // A delivery changes nothing about the event, so the stream does not tell of it.
  return { element, prepare, polls: true };
}
