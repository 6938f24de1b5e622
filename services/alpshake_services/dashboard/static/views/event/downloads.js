// The files of a map version, and how it was made.

import { getFixedJson, setup } from "../../api.js";
import { shortTitle } from "../../components/measure_switch.js";
import { properties } from "../../components/panel.js";
import { html, patch } from "../../dom.js";
import { fixed } from "../../format.js";
import { _, language, translated } from "../../i18n.js";
import { address, page } from "../../router.js";

export function downloadsTab() {
  const element = html("div", { class: "downloads" });

  async function prepare({ map }) {
    const { files } = await getFixedJson(map.products);
    return () =>
      patch(
        element,
        html("div", { class: "card padded" }, groups(map, files)),
        method(map.info, map.overview),
      );
  }

  return { element, prepare };
}

function groupedBy(items, keyOf) {
  const keys = [...new Set(items.map(keyOf))];
  return keys.map((key) => items.filter((item) => keyOf(item) === key));
}

function groups(map, files) {
  const link = ({ name, measure, media_type }) => {
    const opens = /^(text\/html|image\/(png|jpeg))/.test(media_type);
    const href = address(page(`${map.products}/${name}`), {
      lang: opens && language !== "en" ? language : null,
    });
    const download = !opens && `${map.id}-v${map.version}-${name}`;
    const words = measure ? shortTitle(setup.measures[measure]) : name;
    return html("a", { class: "file", href, title: name, download }, words);
  };
  const row = (alike) => {
    const [{ label, component }] = alike;
    return [
      html(
        "p",
        {},
        translated(label),
        component && html("span", { class: "muted" }, translated(component)),
      ),
      html("div", { class: "files" }, alike.map(link)),
    ];
  };
  return groupedBy(files, ({ group }) => group).map((own) =>
    html(
      "section",
      {},
      html("h2", {}, translated(own[0].group)),
      groupedBy(own, ({ label, component }) => `${label} ${component}`).flatMap(row),
    ),
  );
}

function method({ version, software, method, highpass_s, stations }, overview) {
  const models = new Set(
    Object.values(method.prior).flatMap((branches) => branches.map((b) => b.model)),
  );
  return html(
    "section",
    { class: "card padded" },
    html("h2", {}, _("How version {version} was made", { version })),
    properties([
      [
        _("Magnitude"),
        `${overview.magnitude_scale} ${fixed(method.mw, 2)} ± ${fixed(method.mw_sigma, 2)}; ` +
          method.magnitude_conversion,
      ],
      [_("Source"), method.rupture],
      [_("Models"), [...models].join(", ")],
      [_("Ground"), method.site_model],
      [_("Calibration"), stations.used > 0 && method.calibration],
      [_("High-pass"), highpass_s.map((corner) => `${corner} s`).join(` ${_("and")} `)],
      [_("Software"), software],
    ]),
  );
}
