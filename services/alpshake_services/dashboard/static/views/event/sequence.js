// A main shock and its aftershocks: the greatest shaking so far in each town, and from which.

import { eventPath, getJson } from "../../api.js";
import { emptyState } from "../../components/empty_state.js";
import { chosenMeasure, measureSwitch, shortTitle } from "../../components/measure_switch.js";
import { namesOf, whereabouts } from "../../components/places.js";
import { sortableTable, table } from "../../components/table.js";
import { figureAndChip, intensityChip, kindTags, tag } from "../../components/tags.js";
import { fill, html, onChange, patch } from "../../dom.js";
import { coordinates, magnitude, measured, numeral, placeInWords, utc, whole } from "../../format.js";
import { _, ngettext } from "../../i18n.js";
import { address, eventPage, parsePlace } from "../../router.js";

const LISTED = 200; // of the earthquakes

export function sequenceTab() {
  const summary = html("div", { class: "sequence-summary" });
  const switches = html("div", { class: "toolbar" });
  const towns = sortableTable({
    label: _("The greatest shaking so far"),
    prompt: _("Find a town"),
    counted: (count) => ngettext("{count} town", "{count} towns", count),
    searchIn: (town) => {
      const intensity = town.measures?.intensity;
      return [...namesOf(town), intensity && numeral(intensity.median)];
    },
    ofPlaces: true,
  });
  const earthquakes = html("section", { class: "card" });
  const shaking = html("section", { class: "card" }, switches, towns.element);
  const drawSwitches = onChange((measure) =>
    fill(switches, html("h2", {}, _("The greatest shaking so far")), measureSwitch(measure)),
  );
  const drawTowns = onChange((text, measure) => {
    const found = JSON.parse(text);
    towns.show(columns(found.earthquakes, measure), found.items);
  });

  async function prepare({ event, query }) {
    const [measure, place] = [chosenMeasure(query), parsePlace(query.get("place"))];
    const path = `${eventPath(event.id)}/sequence`;
    const get = (name, at) => getJson(address(`${path}/${name}`, { measures: measure.name, ...at }));
    const [found, chosen] = await Promise.all([get("towns"), place && get("shaking", place)]);
    const all = found.earthquakes;
    return () => {
      shaking.hidden = earthquakes.hidden = !all.length;
      patch(summary, all.length ? overview(all, chosen, measure) : nothing());
      patch(earthquakes, table(_("Earthquakes"), EARTHQUAKES, all.slice(0, LISTED)));
      drawSwitches(measure);
      drawTowns(JSON.stringify(found), measure, String(query));
    };
  }

  const element = html(
    "div",
    { class: "sequence" },
    html("div", { class: "stack" }, summary, shaking),
    earthquakes,
  );
  return { element, prepare, polls: true };
}

const nothing = () =>
  emptyState(_("Sequence"), _("No earthquake counts here. Withdrawn ones and scenarios never do."));

const link = (one, query) => [
  html("a", { href: address(eventPage(one.id), query) }, magnitude(one)),
  " ",
  html("small", {}, `${utc(one.time).slice(0, 16)} UTC`),
  kindTags({ ...one, kind: "real" }), // they are all of the kind that the page's stamp gives
];

function overview(all, chosen, measure) {
  const unmapped = all.filter((one) => one.map !== "current").slice(0, 10);
  return [
    html(
      "p",
      {},
      _("Earthquakes in this sequence: {count}. The largest:", { count: all.length }),
      " ",
      link(all[0]),
    ),
    unmapped.map((one) =>
      html("p", { class: "warning" }, html("b", {}, _("No current map:")), " ", link(one)),
    ),
    chosen &&
      html(
        "div",
        { class: "card" },
        table(_("Shaking at this place"), columns(chosen.earthquakes, measure), chosen.items),
      ),
  ];
}

const EARTHQUAKES = [
  {
    key: "earthquake",
    title: _("Earthquakes, the largest first"),
    text: true,
    cell: (one) => [link(one), html("small", { class: "below" }, placeInWords(one.place))],
  },
  {
    key: "intensity",
    title: _("Intensity"),
    cell: (one) => intensityChip(one.max_intensity, one.intensity_scale),
  },
];

function columns(earthquakes, measure) {
  const byId = new Map(earthquakes.map((one) => [one.id, one]));
  const greatest = (place) => place.measures?.[measure.name];
  const cause = (place) => byId.get(greatest(place)?.event_id);
  const scaleOf = (one) => one.intensity_scale?.split(" (")[0];
  const scales = [...new Set(earthquakes.map(scaleOf))].filter(Boolean);
  const isMixed = measure.kind === "intensity" && scales.length > 1;
  const value = (place) => {
    const median = greatest(place)?.median;
    if (median == null) return tag(_("not assessed"), "busy");
    const figure = measure.kind === "intensity" ? figureAndChip(median) : measured(median, measure);
    const scale = isMixed && html("small", { class: "below" }, scaleOf(cause(place)));
    return [!place.complete && "≥ ", figure, scale];
  };
  const from = (place) => [
    cause(place) && link(cause(place), { place: `${place.lon},${place.lat}`, measure: measure.name }),
    !place.complete &&
      html(
        "small",
        { class: "below" },
        _("Not assessed in {count} of the earthquakes, so the shaking may have been greater.", {
          count: place.earthquakes_not_assessed,
        }),
      ),
  ];
  return [
    {
      key: "town",
      title: _("Place"),
      text: true,
      cell: (at) => (at.name ? [at.name, whereabouts(at)] : coordinates(at.lon, at.lat)),
      sortBy: (place) => place.name,
    },
    {
      key: "population",
      title: _("Population"),
      minor: true,
      cell: (place) => (place.population ? whole(place.population) : ""),
      sortBy: (place) => place.population,
    },
    {
      key: "greatest",
      title: shortTitle(measure),
      unit: [measure.unit || scales.join("/"), _("median")].join(", "),
      cell: value,
      sortBy: (place) => greatest(place)?.median,
    },
    {
      key: "earthquake",
      title: _("From the earthquake"),
      text: true,
      cell: from,
      sortBy: (place) => cause(place)?.time,
    },
  ];
}
