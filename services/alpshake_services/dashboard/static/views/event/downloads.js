// The files of a map version, and how it was made.

import { getFixedJson, setup } from "../../api.js";
import { shortTitle } from "../../components/measure_switch.js";
import { properties } from "../../components/panel.js";
import { html, patch } from "../../dom.js";
import { fixed } from "../../format.js";
import { _, language } from "../../i18n.js";
import { address, page } from "../../router.js";

const GROUPS = [
  [/^report\.html$/, _("Report"), _("Two A4 pages, in one file.")],
  [/\.png$/, _("Pictures"), _("PNG, with a legend.")],
  [/\.csv$/, _("Tables"), _("Geometric mean of the horizontals.")],
  [
    /^(amplification|relief|vs30)\.tif$/,
    _("Ground"),
    _("GeoTIFF: factors over rock, and shaded relief."),
  ],
  [/\.tif$/, "GeoTIFF", _("Median and standard deviation of the geometric mean.")],
  [/\.xml$|^stationlist/, _("ShakeMap formats"), _("Larger horizontal, in ShakeMap's units.")],
  [/^cont_/, _("Contours"), _("GeoJSON, of the larger horizontal.")],
  [/\.json$/, "JSON", _("The map's description, stations and towns.")],
  [/./, _("Internal"), _("What the service answers from for a single place.")],
];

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

function groups(map, files) {
  const order = Object.keys(setup.measures);
  const stem = (name) => name.replace(/\.\w+$/, "");
  const inOrder = (a, b) =>
    order.indexOf(stem(a)) - order.indexOf(stem(b)) || a.localeCompare(b, "en", { numeric: true });
  const sorted = files.map(({ name }) => name).sort(inOrder);
  const link = (name) => {
    const measure = setup.measures[stem(name)];
    const opens = /\.(html|png)$/.test(name);
    const download = !opens && `${map.id}-v${map.version}-${name}`;
    return html(
      "a",
      {
        class: "file",
        href: address(page(`${map.products}/${name}`), {
          lang: opens && language !== "en" ? language : null,
        }),
        title: name,
        download,
      },
      measure ? shortTitle(measure) : name,
    );
  };
  return GROUPS.map((group) => {
    const [, title, words] = group;
    const names = sorted.filter((name) => GROUPS.find(([pattern]) => pattern.test(name)) === group);
    const heading = html("div", {}, html("h2", {}, title), html("p", { class: "muted" }, words));
    return (
      names.length > 0 &&
      html("section", {}, heading, html("div", { class: "files" }, names.map(link)))
    );
  });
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
