// Making a change: its form, the service's own dry run of it, and then the same request for real.

import { eventPath, getJson } from "../api.js";
import { eventTitle } from "../components/event_heading.js";
import { age, secondsSince } from "../components/age.js";
import { fill, html } from "../dom.js";
import { _ } from "../i18n.js";
import { address, changed, navigate } from "../router.js";
import { field, openDialog } from "./dialog.js";
import { described, getLog } from "./log.js";
import { sendSignedIn, session, signIn } from "./session.js";

const RECENT_S = 15 * 60;
const NAMES_SHOWN = 8;
const MESSAGES = {
  alert: _("Will be sent an alert"),
  update: _("Will be sent an update"),
  cancel: _("Will be sent a cancellation"),
  final: _("Will be told that their alert stands"),
  below: _("Will be told that the shaking stayed below their threshold"),
};
const CONDITIONS = {
  if_changed: _("Under alert: will be sent an update if the new map changes it"),
  if_passed_again: _("Will be alerted again if the new map still passes their threshold"),
  if_passed: _("Will be sent an alert only if the new map passes their threshold"),
};

let afterOwnChange; // the event, which the page may not have caught up with

/**
 * `request` gives [method, path, body] from the `fields`. With `waits`, there is nothing to preview
 * until those are filled in. `event` is as the operator saw it: if it changes, nothing is done.
 */
export function openChange(event, { title, effect, fields, request, waits, comment, tone }) {
  const isBehind = Date.parse(afterOwnChange?.updated) > Date.parse(event.updated);
  if (isBehind && afterOwnChange.id === event.id) event = afterOwnChange;
  const reason = html("input", {
    type: "text",
    maxlength: 500,
    required: !comment,
    pattern: ".*\\S.*",
  });
  const news = html("div", { class: "warning", role: "status", hidden: true });
  const outlook = html("div", { class: "preview", tabindex: -1 });
  const previewButton = html("button", { type: "button", onclick: preview }, _("Preview"));
  const inputs = html("div", { class: "fields", oninput: forget, onchange, onkeydown }, fields);
  const dialog = openDialog({
    title,
    content: [
      html("p", { class: "muted" }, eventTitle(event.origin, event.place)),
      html("p", {}, effect),
      inputs,
      news,
      html("div", { class: "actions" }, previewButton),
      outlook,
      field(comment ? _("Comment") : _("Reason"), reason),
      html("small", {}, _("It is logged with your name. Readers see it without the name.")),
    ],
    confirm: title,
    tone,
    async onConfirm() {
      await ask({ reason: reason.value });
      afterOwnChange = await getJson(eventPath(event.id)).catch(() => null);
      dialog.close();
      navigate(changed({}), { replace: true });
    },
  });

  function forget() {
    showPreview(null);
  }

  function showPreview(answer) {
    fill(outlook, answer && previewOf(answer, event.id));
    dialog.button.disabled = !answer;
    previewButton.parentElement.hidden = Boolean(answer);
  }

  function onchange({ target }) {
    if (["radio", "file"].includes(target.type)) preview();
  }

  function onkeydown({ key, target }) {
    if (key === "Enter" && target.type !== "file") preview();
  }

  async function preview() {
    if (![...inputs.querySelectorAll("input")].every((input) => input.reportValidity())) return;
    await dialog.attempt(async () => showPreview(await ask({ dry_run: true })));
    outlook.focus();
  }

  async function ask(terms) {
    const [method, path, body] = request();
    try {
      const url = address(path, { ...terms, if_unchanged: event.edit_tag });
      return await sendSignedIn(method, url, body);
    } catch (refusal) {
      forget();
      if (refusal.status === 409) await catchUp();
      if (![401, 403].includes(refusal.status)) throw refusal;
      signIn();
      throw new Error(_("Your session has ended, so nothing was done."));
    }
  }

  async function catchUp() {
    const seen = event;
    event = await getJson(eventPath(seen.id));
    const since = (await getLog(seen.id)).filter(
      ({ time }) => Date.parse(time) > Date.parse(seen.updated),
    );
    const origin = _("Its origin is now {origin}.", {
      origin: eventTitle(event.origin, event.place),
    });
    tell(_("Since you opened this form:"), since, event.revision !== seen.revision && origin);
    throw new Error(_("This earthquake has changed, so nothing was done. Preview it again."));
  }

  function tell(heading, entries, more) {
    const line = (entry) =>
      html(
        "li",
        {},
        entry.operator,
        ", ",
        age(entry.time),
        ": ",
        described(entry),
        entry.reason && ` – ${entry.reason}`,
      );
    fill(news, html("b", {}, heading), html("ul", {}, entries.slice(0, 5).map(line)), more);
    news.hidden = false;
  }

  forget();
  if (!waits) preview();
  getLog(event.id).then(
    (log) => {
      const others = log.filter(
        (e) =>
          e.operator !== session.operator &&
          e.details.outcome !== "created" &&
          secondsSince(e.time) < RECENT_S,
      );
      if (others.length && news.hidden)
        tell(_("Someone else is working on this earthquake:"), others);
    },
    () => null,
  );
}

function previewOf({ log, new_versions, recipients }, eventId) {
  const titles = new Map(new_versions.map((one) => [one.id, eventTitle(one.origin, one.place)]));
  const heading = ({ when, message }) => (when === "now" ? MESSAGES[message] : CONDITIONS[when]);
  const name = (one) =>
    html(
      "li",
      {},
      one.name,
      one.event_id !== eventId && ` (${titles.get(one.event_id)})`,
      !one.channels.length && html("small", {}, " ", _("in the feed only")),
    );
  function group(words) {
    const names = recipients.filter((one) => heading(one) === words).map(name);
    const summary = html("summary", {}, `${words} (${names.length})`);
    const open = names.length <= NAMES_SHOWN;
    return names.length > 0 && html("details", { open }, summary, html("ul", {}, names));
  }
  const remapped = [...titles.values()].join("; ");
  return [
    html("h3", {}, _("What this will do")),
    html("p", {}, log.length ? described(log[0]) : _("Nothing: the earthquake has this already.")),
    html(
      "p",
      {},
      remapped
        ? _("A new version follows for: {earthquakes}", { earthquakes: remapped })
        : _("No new version follows."),
    ),
    html("h3", {}, _("Who will be told")),
    [...Object.values(MESSAGES), ...Object.values(CONDITIONS)].map(group),
    !recipients.length && html("p", {}, _("Nobody will be sent a message.")),
  ];
}
