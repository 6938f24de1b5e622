// The choice of measure and period, kept in the address.

import { setup } from "../api.js";
import { html } from "../dom.js";
import { _ } from "../i18n.js";
import { changed, navigate } from "../router.js";

const KINDS = [
  ["intensity", _("Intensity")],
  ["pga", "PGA"],
  ["pgv", "PGV"],
  ["psa", "PSA"],
  ["drs", "DRS"],
];

export const chosenMeasure = (query, otherwise = "intensity") =>
  setup.measures[
    Object.hasOwn(setup.measures, query.get("measure")) ? query.get("measure") : otherwise
  ];

export const shortTitle = ({ kind, period_s }) =>
  KINDS.find(([each]) => each === kind)[1] + (period_s ? ` ${period_s} s` : "");

export const choose = (changes) => navigate(changed(changes), { replace: true });

/** Options are { label, title?, pressed, changes }. */
export const segmented = (label, options) =>
  html(
    "div",
    { class: "segmented", role: "group", "aria-label": label },
    options.map(({ label, title, pressed, changes }) =>
      html(
        "button",
        {
          "data-key": label,
          title,
          "aria-pressed": String(pressed),
          onclick: () => choose(changes),
        },
        label,
      ),
    ),
  );

export function measureSwitch(current) {
  const ofKind = (kind) => Object.values(setup.measures).filter((measure) => measure.kind === kind);
  const kinds = KINDS.map(([kind, label]) => {
    const at = (period_s) => ofKind(kind).find((measure) => measure.period_s === period_s);
    const measure = at(current.period_s) ?? at(1) ?? at(0);
    const pressed = kind === current.kind;
    return { label, title: measure.title, pressed, changes: { measure: measure.name } };
  });
  return [
    segmented(_("Measure"), kinds),
    current.period_s > 0 && periods(ofKind(current.kind), current),
  ];
}

const periods = (measures, current) =>
  html(
    "select",
    {
      "data-key": "period",
      "aria-label": _("Period"),
      onchange: ({ target }) => choose({ measure: target.value }),
    },
    measures.map(({ name, period_s }) =>
      html("option", { value: name, selected: name === current.name }, `${period_s} s`),
    ),
  );
