// The towns on the map, with their shaking and the probability of reaching an intensity.

import { getFixedJson, setup } from "../../api.js";
import { shortTitle } from "../../components/measure_switch.js";
import { namesOf, whereabouts } from "../../components/places.js";
import { sortableTable } from "../../components/table.js";
import { figureAndChip } from "../../components/tags.js";
import { html, onChange } from "../../dom.js";
import { degree, fixed, measured, numeral, numeralRange, probability, whole } from "../../format.js";
import { _, ngettext } from "../../i18n.js";
import { showOnMap } from "../../router.js";

const MEASURES = ["pga", "pgv", "drs_1", "drs_3"];

export function townsTab() {
  const list = sortableTable({
    label: _("Towns"),
    prompt: _("Find a town"),
    counted: (count) => ngettext("{count} town", "{count} towns", count),
    searchIn: (town) => [...namesOf(town), numeral(town.median.intensity)],
    ofPlaces: true,
  });
  const draw = onChange((map, towns) => list.show(columns(map, towns), towns));
  list.element.className = "card";

  async function prepare({ map, query }) {
    const towns = await getFixedJson(`${map.products}/towns.json`);
    return () => draw(map, towns, String(query));
  }

  return { element: list.element, prepare };
}

function columns(map, towns) {
  const link = (town) => {
    const { name, lon, lat } = town;
    const href = showOnMap(map.id, { place: `${lon},${lat}` });
    return [html("a", { href }, name), whereabouts(town)];
  };
  const middle = Math.min(Math.max(degree(towns[0]?.median.intensity ?? 1), 3), 9);
  return [
    { key: "town", title: _("Town"), text: true, cell: link, sortBy: (t) => t.name },
    {
      key: "population",
      title: _("Population"),
      minor: true,
      cell: (t) => (t.population || !t.canton ? whole(t.population) : html("small", {}, _("village"))),
      sortBy: (t) => t.population,
    },
    {
      key: "distance",
      title: _("To the epicentre"),
      unit: "km",
      minor: true,
      cell: (t) => fixed(t.distance_km),
      sortBy: (t) => t.distance_km,
    },
    {
      key: "intensity",
      title: _("Intensity"),
      unit: `${map.overview.intensity_scale}, ${_("median")}`,
      cell: (t) => figureAndChip(t.median.intensity),
      sortBy: (t) => t.median.intensity + t.median.pgv * 1e-9, // clipped intensities have ties
    },
    {
      key: "range",
      title: _("Range"),
      unit: "90%",
      cell: (t) => numeralRange(t.median.intensity, t.sigma.intensity),
    },
    ...[middle - 1, middle, middle + 1].map((level) => ({
      key: `p${level}`,
      title: `≥ ${level}.0`,
      unit: _("probability"),
      minor: true,
      cell: (town) => probability(town.intensity_exceedance[level]),
      sortBy: (town) => town.intensity_exceedance[level],
    })),
    ...MEASURES.map((name) => setup.measures[name]).map((measure) => ({
      key: measure.name,
      title: shortTitle(measure),
      unit: measure.unit,
      minor: true,
      cell: (town) => measured(town.median[measure.name], measure),
      sortBy: (town) => town.median[measure.name],
    })),
  ];
}
