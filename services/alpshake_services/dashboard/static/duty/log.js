// What operators have done to an earthquake. The service tells readers no names.

import { eventPath, getJson } from "../api.js";
import { emptyState } from "../components/empty_state.js";
import { html, patch } from "../dom.js";
import { magnitude, MISSING, utc } from "../format.js";
import { _ } from "../i18n.js";

export const ORIGIN_LABELS = {
  lat: _("Latitude"),
  lon: _("Longitude"),
  magnitude: _("Magnitude"),
  magnitude_type: _("Type of magnitude"),
  depth_km: _("Depth (km)"),
  time: _("Time (UTC)"),
};
const CONTENTS = {
  waveforms: _("files of records"),
  inventories: _("inventories"),
  peaks: _("stations with peaks"),
  felt_reports: _("felt reports"),
  ruptures: _("ruptures"),
};

const contents = (added) =>
  Object.entries(added)
    .map(([kind, count]) => `${CONTENTS[kind]}: ${count}`)
    .join(", ");

const differences = ({ before, after }) =>
  Object.keys(ORIGIN_LABELS)
    .filter((name) => name in after)
    .map((name) => `${ORIGIN_LABELS[name]} ${shown(before[name])} → ${shown(after[name])}`)
    .join(", ");

const shown = (value) => (value === "" ? MISSING : value);

const withDetails = (words, ...details) => `${words} (${details.filter(Boolean).join(", ")})`;

const WORDS = {
  submit: ({ origin, added, outcome }) =>
    withDetails(
      outcome === "withdrawn" ? _("Handed in as withdrawn") : _("Origin handed in"),
      magnitude(origin),
      contents(added),
    ),
  correct_origin: (details) => withDetails(_("Origin corrected"), differences(details)),
  add_files: ({ added }) => withDetails(_("Files added"), contents(added)),
  remove_felt: ({ file }) => withDetails(_("Felt reports taken back"), file),
  set_rupture: () => _("Rupture given"),
  remove_rupture: () => _("Rupture removed"),
  reprocess: () => _("Records processed again"),
  review: (details) => _("Version {version} marked as reviewed", details),
  undo_review: (details) => _("Review of version {version} undone", details),
  withdraw: () => _("Earthquake withdrawn"),
  reinstate: () => _("Earthquake reinstated"),
  exclude: (details) =>
    details.everywhere
      ? _("{pattern} is excluded from all earthquakes", details)
      : _("{pattern} is excluded from this earthquake", details),
  remove_exclusion: (details) => _("{pattern} is taken back", details),
};

export const described = ({ action, details }) => WORDS[action](details);

export const getLog = async (id) => (await getJson(`${eventPath(id)}/log`)).items;

export function logTab() {
  const element = html("div", { class: "card" });
  const line = (entry) =>
    html(
      "li",
      {},
      html(
        "span",
        { class: "muted" },
        `${utc(entry.time)} UTC`,
        entry.operator && [" · ", html("b", {}, entry.operator)],
      ),
      html("span", {}, described(entry), entry.reason && html("q", {}, entry.reason)),
    );

  async function prepare({ event }) {
    const log = await getLog(event.id);
    const content = log.length
      ? html("ol", { class: "log", "aria-label": _("Log") }, log.map(line))
      : emptyState(_("Nothing is logged"), _("No change to this earthquake is on record."));
    return () => patch(element, content);
  }

  return { element, prepare };
}
