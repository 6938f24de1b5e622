// What the person on duty can do to an earthquake, and to one of its stations. Readers get none.

import { eventPath, getJson } from "../api.js";
import { fill, html, onChange } from "../dom.js";
import { _ } from "../i18n.js";
import { openChange } from "./change.js";
import { field } from "./dialog.js";
import { ORIGIN_LABELS } from "./log.js";
import { session } from "./session.js";

/** Buttons that are drawn again only when their words change, so that no click is lost. */
function buttons(className, label) {
  const element = html("div", {
    class: className,
    role: "group",
    "aria-label": label,
    hidden: true,
  });
  let current;
  const open = (i) =>
    openChange(current.event, { title: current.offers[i].title, ...current.offers[i].form() });
  const redraw = onChange(() =>
    fill(
      element,
      current.offers.map(({ title, note }, i) => [
        note && html("p", {}, note),
        html("button", { "data-key": `${className}-${i}`, onclick: () => open(i) }, title),
      ]),
    ),
  );
  function show(event, offers) {
    current = { event, offers };
    element.hidden = !offers.length;
    redraw(JSON.stringify(offers));
  }
  return { element, show };
}

export function eventControls() {
  const { element, show } = buttons("actions", _("Actions"));
  const draw = (event, version) => show(event, session.operator ? offersFor(event, version) : []);
  return { element, draw };
}

/** An offer is { title, note?, form() }, whose form is what `openChange` takes. */
function offersFor(event, version) {
  const path = eventPath(event.id);
  const plain = (title, method, route, effect, more) => ({
    title,
    form: () => ({ effect, request: () => [method, `${path}/${route}`], ...more }),
  });
  if (event.status === "withdrawn")
    return [
      plain(
        _("Reinstate"),
        "POST",
        "reinstate",
        _("The earthquake counts again, and is mapped anew."),
      ),
    ];
  const review = `maps/${version}/review`;
  const reviewEffect =
    version === event.latest_version && event.status === "complete"
      ? _("The dashboard, the report and the messages will say that this version is reviewed.")
      : _("This is not the final version. Later ones stay automatic.");
  return [
    version &&
      (event.reviewed_versions.includes(version)
        ? plain(_("Undo the review"), "DELETE", review, _("This version becomes automatic again."))
        : plain(_("Mark as reviewed"), "POST", review, reviewEffect, { comment: true })),
    { title: _("Correct the origin"), form: () => originForm(path, event.origin) },
    { title: _("Give a rupture"), form: () => ruptureForm(path) },
    event.has_rupture &&
      plain(
        _("Remove the rupture"),
        "DELETE",
        "rupture",
        _("The map goes back to the hypocentre."),
      ),
    { title: _("Add files"), form: () => filesForm(path) },
    plain(
      _("Withdraw"),
      "POST",
      "withdraw",
      _("Its maps are stamped as withdrawn, whatever the sources say later."),
      { tone: "danger" },
    ),
  ].filter(Boolean);
}

function originForm(path, origin) {
  const inputs = Object.keys(ORIGIN_LABELS).map((name) => {
    const kind =
      typeof origin[name] === "number" ? { type: "number", step: "any" } : { type: "text" };
    return html("input", {
      name,
      value: origin[name],
      required: name !== "magnitude_type",
      ...kind,
    });
  });
  const edited = () => inputs.filter((input) => input.value !== input.defaultValue);
  return {
    effect: _("It stands until the agency issues a later origin."),
    fields: inputs.map((input) => field(ORIGIN_LABELS[input.name], input)),
    waits: true,
    request: () => [
      "PATCH",
      `${path}/origin`,
      Object.fromEntries(edited().map((i) => [i.name, i.value])),
    ],
  };
}

function ruptureForm(path) {
  const input = html("input", { type: "file", required: true });
  return {
    effect: _("A ShakeMap rupture.json or fault.txt takes the place of any earlier rupture."),
    fields: field(_("File"), input),
    waits: true,
    request: () => ["PUT", `${path}/rupture`, input.files[0]],
  };
}

function filesForm(path) {
  const input = html("input", { type: "file", required: true, multiple: true });
  function request() {
    const form = new FormData();
    for (const file of input.files) form.append("data", file);
    return ["POST", `${path}/data`, form];
  }
  const effect = _("Peaks, felt reports, records with their inventories, or a rupture.");
  return { effect, fields: field(_("Files"), input), waits: true, request };
}

/** `prepare` fetches, and returns the function that draws. `code` is null if none is chosen. */
export function stationControls() {
  const { element, show } = buttons("actions of-station", _("Actions for this station"));
  async function prepare(event, code) {
    if (!session.operator || !code || event.status === "withdrawn") return () => show(event, []);
    const { items } = await getJson(`/v1/exclusions?event_id=${encodeURIComponent(event.id)}`);
    const own = items.filter(({ pattern }) => names(pattern, code));
    const isOut = own.some(({ pattern }) => pattern.split(".").length === 2);
    const exclude = { title: _("Exclude"), form: () => exclusionForm(event, code) };
    return () => show(event, [...(isOut ? [] : [exclude]), ...own.map(takingBack)]);
  }
  return { element, prepare };
}

/** Whether a pattern is about this station, or some of its channels. */
function names(pattern, code) {
  const station = pattern.split(".").slice(0, 2).join("\\.");
  return new RegExp(`^${station.replace(/\*+/g, "[^.]*").replaceAll("?", "[^.]")}$`, "i").test(
    code,
  );
}

function exclusionForm(event, code) {
  const choice = (checked) => html("input", { type: "radio", name: "scope", checked });
  const [here, everywhere] = [choice(true), choice(false)];
  return {
    effect: _("The maps will be made without {station}.", { station: code }),
    fields: [
      field(_("In this earthquake"), here),
      field(_("In those of the last day, and all later ones"), everywhere),
    ],
    request: () => [
      "POST",
      "/v1/exclusions",
      { pattern: code, event_id: here.checked ? event.id : null },
    ],
  };
}

function takingBack({ id, pattern, reason, event_id }) {
  const scope = event_id
    ? _("{pattern} is excluded from this earthquake", { pattern })
    : _("{pattern} is excluded from all earthquakes", { pattern });
  const note = reason ? `${scope}: ${reason}` : scope;
  const form = () => ({ effect: note, request: () => ["DELETE", `/v1/exclusions/${id}`] });
  return { title: _("Take back"), note, form };
}
