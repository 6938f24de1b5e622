// Every map of an earthquake: when it appeared, and what changed.

import { eventPath, getJson } from "../../api.js";
import { table } from "../../components/table.js";
import { intensityChip, tag } from "../../components/tags.js";
import { html, patch } from "../../dom.js";
import { duration, fixed, magnitude, sentence, utc, worded } from "../../format.js";
import { _ } from "../../i18n.js";
import { tabPage } from "../../router.js";

const IN_SECONDS_UP_TO = 3600;

export function versionsTab() {
  const element = html("div", { class: "card versions" });

  async function prepare({ event }) {
    const { items } = await getJson(`${eventPath(event.id)}/maps`);
    return () => patch(element, table(_("Map versions"), columns(event, items), [...items].reverse()));
  }

  return { element, prepare };
}

const delay = (seconds) =>
  Math.abs(seconds) < IN_SECONDS_UP_TO ? `${fixed(seconds, 1)} s` : duration(seconds);

function columns(event, versions) {
  const link = ({ version, pruned }) => {
    const href = tabPage(event.id, "", { version, since: null });
    const words = _("Version {version}", { version });
    return pruned ? [words, tag(_("Files deleted"))] : html("a", { href }, words);
  };
  const asMap = ({ version, pruned }) => {
    const since = versions.findLast((one) => one.version < version && !one.pruned)?.version;
    const href = tabPage(event.id, "", { version, show: "change", since });
    return since && !pruned && [" ", html("a", { href }, _("Map of the change"))];
  };
  const changes = (v) => [
    sentence(v.causes.map(worded).join("; ")),
    v.model_only && tag(_("Model only"), "solid model-only"),
    v.stations_provisional > 0 && tag(_("Provisional"), "busy"),
    v.reviewed && tag(_("Reviewed"), "good"),
    v.final && v.version === event.latest_version && tag(_("Final"), "good"),
    asMap(v),
  ];
  return [
    { key: "version", title: _("Map"), text: true, cell: link },
    {
      key: "after-origin",
      title: _("After the origin"),
      cell: (v) => delay(v.seconds_after_origin),
    },
    {
      key: "after-received",
      title: _("After receipt"),
      minor: true,
      cell: (v) => delay(v.seconds_after_received),
    },
    { key: "published", title: _("Published (UTC)"), minor: true, cell: (v) => utc(v.published) },
    {
      key: "magnitude",
      title: _("Magnitude"),
      minor: true,
      cell: (v) => magnitude(v.inputs.origin),
    },
    { key: "stations", title: _("Stations"), minor: true, cell: (v) => String(v.stations_used) },
    {
      key: "intensity",
      title: _("Intensity"),
      minor: true,
      cell: (v) => intensityChip(v.max_intensity, v.intensity_scale),
    },
    { key: "changes", title: _("What changed"), text: true, cell: changes },
  ];
}
