"""The English of every notice, for gettext.

A placeholder with a format is a number, and `{notice}` is another notice. `old_sentences` knows
what the first two releases stored by these templates, so give it the old words of any that changes.
"""

from alpshake.notices.kinds import NoticeKind
from alpshake.translatable import N_

TEMPLATES = {
    NoticeKind.WITHDRAWN: N_(
        "WITHDRAWN: Its source or an operator has taken this earthquake back. Do not use this map."
    ),
    NoticeKind.SUPERSEDED: N_("SUPERSEDED: there is a later map, or a later origin."),
    NoticeKind.REVIEWED: N_("REVIEWED: an operator has checked this version."),
    NoticeKind.SIMULATED: N_(
        "SIMULATED: this earthquake did not happen, and its records are synthetic."
    ),
    NoticeKind.SCENARIO: N_(
        "SCENARIO: the shaking that the models expect from this origin, not a measurement."
    ),
    NoticeKind.SCENARIO_WITH_OBSERVATIONS: N_(
        "SCENARIO: the event file says so, although observations came with it and were used."
    ),
    NoticeKind.NO_RECORDS: N_("MODEL-ONLY: no records, so no observation corrects this map."),
    NoticeKind.NO_USABLE_STATION: N_(
        "MODEL-ONLY: none of {count:d} stations could be used, so no observation corrects this map."
    ),
    NoticeKind.DEPTH_IN_AIR: N_(
        "The depth was given as {given_km:g} km, which is in the air: the map takes it as "
        "{depth_km:g} km below sea level."
    ),
    NoticeKind.DEPTH_BELOW_CRUST: N_(
        "The hypocentre is {depth_km:.0f} km deep; the default models and the uncertainty are "
        "those of earthquakes in the crust. Check that the depth was not given in metres."
    ),
    NoticeKind.DEPTH_ABOVE_SEA: N_(
        "The depth of {depth_km:g} km puts the hypocentre high above sea level, and the map takes"
        " it at the surface. Check its sign: depths are positive downward."
    ),
    NoticeKind.DEPTH_TOO_SHALLOW: N_(
        "The depth is only {depth_m:g} m, and may have been given in km where metres are "
        "expected. If it is {depth_m:g} km, this map is wrong near the epicentre."
    ),
    NoticeKind.MAGNITUDES_DISAGREE: N_(
        "The event's magnitudes disagree by {difference:.1f} units: the map takes {chosen}, not "
        "{rival}. Check the magnitude."
    ),
    NoticeKind.NO_PREFERRED_MAGNITUDE: N_(
        "The preferred magnitude is missing or unreadable: the map takes {chosen}."
    ),
    NoticeKind.EPICENTRE_OFF_GRID: N_(
        "The epicentre lies {distance_km:.0f} km outside the grid, so the strongest shaking may "
        "not be on this map."
    ),
    NoticeKind.RUPTURE_IN_AIR: N_(
        "The rupture's depths, down to {top_km:g} km, would put it in the air: they were read as "
        "heights, and their sign was changed."
    ),
    NoticeKind.RUPTURE_REORDERED: N_(
        "The rupture's outline crossed itself. Its corners were reordered, to run along the top "
        "edge and back along the bottom edge."
    ),
    NoticeKind.RUPTURE_LINES_UNUSED: N_("The rupture's file also holds lines, which are not used."),
    NoticeKind.RUPTURE_OF_SMALL_EARTHQUAKE: N_(
        "The rupture is not used: below Mw {least_mw:g} it is a point."
    ),
    NoticeKind.RUPTURE_TOO_FAR: N_(
        "The rupture is not used: it lies {distance_km:.0f} km from the hypocentre. Check that it"
        " belongs to this earthquake, and the place and the depths of both."
    ),
    NoticeKind.HYPOCENTRE_OFF_RUPTURE: N_(
        "The hypocentre lies {distance_km:.0f} km off the rupture: check the place and the depths"
        " of both."
    ),
    NoticeKind.RUPTURE_SIZE_MISMATCH: N_(
        "The rupture's area of {area_km2:,.0f} km² suits Mw {size_mw:.1f}, not Mw {mw:.1f}: check"
        " the magnitude, and that the rupture's depths are in km."
    ),
    NoticeKind.RUPTURE_UNKNOWN: N_(
        "The fault is not known. Close to it, the shaking may be stronger than the map shows."
    ),
    NoticeKind.RUPTURE_INFERRED: N_(
        "The fault is inferred from the shaking: about {length_km:.0f} km long, with a strike of "
        "{strike_deg:.0f}°. That direction has a probability of {percent:d}%."
    ),
    NoticeKind.MAGNITUDE_FROM_SHAKING: N_(
        "The shaking suggests Mw {mw:.1f}, where Mw {given_mw:.1f} was given: check the magnitude."
    ),
    NoticeKind.FILE_UNUSED: N_("{name} is not used: {cause}."),
    NoticeKind.MORE_FILES_UNUSED: N_("{more:d} more files that look like data are not used."),
    NoticeKind.NO_ROUTES: N_("no routes to other data centres: {cause}"),
    NoticeKind.NO_STATION_LIST: N_("no list of stations: {cause}"),
    NoticeKind.EARLIER_STATION_LIST: N_("an earlier list of stations was used: {cause}"),
    NoticeKind.RECORDS_MISSING: N_(
        "no whole, usable record from {count:d} of the stations ({cause})"
    ),
    NoticeKind.STATIONS_MAY_BE_MISSING: N_("Stations may be missing: {notice}"),
    NoticeKind.PROVISIONAL: N_(
        "PROVISIONAL: only the first part of the record has come from {count:d} of the stations. "
        "Their long periods are estimated, and their peaks may be too low."
    ),
    NoticeKind.CARRIED_OVER: N_(
        "Observations are carried over from earlier processing, since their records could not be "
        "had again: {stations}."
    ),
    NoticeKind.MANY_CARRIED_OVER: N_(
        "Observations are carried over from earlier processing, since their records could not be "
        "had again: {stations} and {more:d} more, which stations.json notes."
    ),
    NoticeKind.TWINS: N_("Left out as second names of other stations: {stations}."),
    NoticeKind.MANY_TWINS: N_(
        "Left out as second names of other stations: {stations} and {more:d} more."
    ),
    NoticeKind.ONE_STATION: N_("The map rests on one station: a faulty record would go unnoticed."),
    NoticeKind.FEW_STATIONS: N_(
        "The map rests on {count:d} stations: a faulty record would go unnoticed."
    ),
    NoticeKind.NO_NEAR_STATION: N_(
        "The nearest station is {distance_km:.0f} km from the source, so the strongest shaking "
        "was not measured."
    ),
    NoticeKind.FAR_ABOVE_PRIOR: N_(
        "PGV is about {factor:g} times above the models': check the magnitude, and that the "
        "records are of this earthquake."
    ),
    NoticeKind.FAR_BELOW_PRIOR: N_(
        "PGV is about {factor:g} times below the models': check the magnitude, and that the "
        "records are of this earthquake."
    ),
    NoticeKind.SHORT_HIGHPASS: N_(
        "Records were high-passed at {period_s:g} s, which lowers spectra near and beyond that "
        "period."
    ),
    NoticeKind.FELT_REPORTS_UNUSED: N_("{count:d} felt reports were not used."),
    NoticeKind.FELT_REPORTS_ALONE: N_(
        "FELT REPORTS ONLY: no instrument went into this map. It rests on the models and on "
        "{count:d} felt reports."
    ),
    NoticeKind.FELT_REPORTS_DISAGREE: N_(
        "The felt reports differ from the instruments by {degrees:.1f} degrees on average: check "
        "that they are of this earthquake."
    ),
    NoticeKind.MODEL_LACKS_MEASURES: N_("{model} does not cover {measures}: other models stand in"),
    NoticeKind.MODEL_NOT_TRUSTED: N_(
        "{model} is not used at Mw {mw:.3g}, since its records did not determine m2: other models"
        " stand in"
    ),
    NoticeKind.MODEL_OUTSIDE_MAGNITUDES: N_(
        "{model} is used at Mw {mw:.3g}, outside its range of {low_mw:g} to {high_mw:g}"
    ),
    NoticeKind.MODEL_FAR_OUTSIDE_MAGNITUDES: N_(
        "{model} is used at Mw {mw:.3g}, outside its range of {low_mw:g} to {high_mw:g}; its "
        "records did not determine m2, so it can be far off"
    ),
    NoticeKind.MODEL_TOO_NEAR: N_("{model} is outside its range within {limit_km:.4g} km"),
    NoticeKind.MODEL_TOO_FAR: N_("{model} is outside its range beyond {limit_km:.4g} km"),
    NoticeKind.MODEL_FOR_ROCK: N_(
        "{model} is for rock with Vs30 {vs30:g} m/s; on other ground it takes the Vs30 term of "
        "cauzzi-2015"
    ),
    NoticeKind.MODEL_TAKES_VS30: N_("{model} takes Vs30 wherever there is no velocity profile"),
    NoticeKind.MODEL_BETWEEN_PERIODS: N_(
        "{model} is not used for the periods of its tree, which follow from PGA, 0.3 s and "
        "1 to 10 s"
    ),
    NoticeKind.UNUSUAL_SIZE: N_(
        "The models were not made for an earthquake of this size, so the estimate is less sure."
    ),
    NoticeKind.PLACES_NEAR: N_(
        "The models were not made for places within {limit_km:.4g} km of the earthquake, so the "
        "estimate there is less sure."
    ),
    NoticeKind.PLACES_FAR: N_(
        "The models were not made for places beyond {limit_km:.4g} km from the earthquake, so the "
        "estimate there is less sure."
    ),
    NoticeKind.UNIFORM_GROUND: N_(
        "The ground is taken as uniform: basins shake more, and rock less, than shown."
    ),
    NoticeKind.UNIFORM_GROUND_NEAR_SOURCE: N_(
        "The ground model misses all or part of the epicentral area. There the ground is taken as "
        "uniform: basins shake more, and rock less, than shown."
    ),
    NoticeKind.POINTS_MOVED: N_(
        "points get no station term (over 250 m from where it stood): {stations}"
    ),
    NoticeKind.MANY_POINTS_MOVED: N_(
        "points get no station term (over 250 m from where it stood): {stations} and {more:d} more"
    ),
    NoticeKind.POINTS_UNKNOWN: N_("points get no station term (no record of it): {stations}"),
    NoticeKind.MANY_POINTS_UNKNOWN: N_(
        "points get no station term (no record of it): {stations} and {more:d} more"
    ),
    NoticeKind.LISTED_FAR_AWAY: N_(
        "{count:d} of the places lie over {limit_km:d} km from the epicentre, the first ({place}) "
        "{distance_km:.0f} km; are longitude and latitude swapped?"
    ),
    NoticeKind.TOO_OLD_TO_ALERT: N_(
        "its origin time, {time} UTC, was over {hours:g} h past when it first arrived "
        "(the setting alerts.max_origin_age_hours)"
    ),
    NoticeKind.TOO_EARLY_TO_ALERT: N_(
        "its origin time, {time} UTC, is over {hours:g} h in the future "
        "(the setting alerts.max_origin_age_hours)"
    ),
    NoticeKind.FROM_AN_ARCHIVE: N_("it was handed in with an archive"),
    NoticeKind.FIRST_MAP: N_("first map, {count:d} stations"),
    NoticeKind.FIRST_MAP_OF_MODELS: N_("first map, models only"),
    NoticeKind.FIRST_MAP_OF_REPORTS: N_("first map, {count:d} felt reports"),
    NoticeKind.REINSTATED: N_("reinstated"),
    NoticeKind.MAGNITUDE_REVISED: N_("magnitude {old} to {new}"),
    NoticeKind.EPICENTRE_MOVED: N_("epicentre moved by {distance_km:.2f} km"),
    NoticeKind.DEPTH_REVISED: N_("depth {old_km:g} to {new_km:g} km"),
    NoticeKind.TIME_REVISED: N_("origin time moved by {seconds:g} s"),
    NoticeKind.MECHANISM_REVISED: N_("mechanism changed"),
    NoticeKind.ORIGIN_RENAMED: N_("the origin's place name, agency or type changed"),
    NoticeKind.RUPTURE_ADDED: N_("rupture added"),
    NoticeKind.RUPTURE_REPLACED: N_("rupture replaced"),
    NoticeKind.RUPTURE_REMOVED: N_("rupture removed"),
    NoticeKind.EXCLUDED: N_("{pattern} excluded"),
    NoticeKind.EXCLUDED_BECAUSE: N_("{pattern} excluded: {reason}"),
    NoticeKind.TAKEN_BACK: N_("{pattern} taken back"),
    NoticeKind.STATIONS_USED: N_("stations used {old:d} to {new:d}"),
    NoticeKind.STATIONS_CAME: N_("now used: {stations}"),
    NoticeKind.STATIONS_REJECTED: N_("not used ({rejection}): {stations}"),
    NoticeKind.STATIONS_WENT: N_("no longer listed: {stations}"),
    NoticeKind.VALUES_CHANGED: N_("new values from {stations}"),
    NoticeKind.STATIONS_PROVISIONAL: N_("provisional stations {old:d} to {new:d}"),
    NoticeKind.STATIONS_LISTED: N_("stations listed {old:d} to {new:d}"),
    NoticeKind.STATIONS_AWAITED: N_("stations awaited {old:d} to {new:d}"),
    NoticeKind.CENTRES_ANSWERED: N_("the data centres have answered"),
    NoticeKind.FELT_FILE_ADDED: N_("{count:d} felt reports came from {file}"),
    NoticeKind.FELT_FILE_CHANGED: N_("the felt reports from {file} changed"),
    NoticeKind.FELT_FILE_REMOVED: N_("the felt reports from {file} were taken back"),
    NoticeKind.FELT_REPORTS_USED: N_("felt reports used {old:d} to {new:d}"),
    NoticeKind.REGIONS_INSTALLED: N_("people are counted in new regions: {regions}"),
    NoticeKind.POPULATION_CHANGED: N_("people are counted from new population data"),
    NoticeKind.REGIONS_REMOVED: N_("people are counted by municipality again"),
    NoticeKind.GROUND_CHANGED: N_("another site map or calibration"),
    NoticeKind.STATION_TERMS_CHANGED: N_("station terms updated from other earthquakes"),
    NoticeKind.SETTINGS_CHANGED: N_("settings changed: {sections}"),
    NoticeKind.SOFTWARE_CHANGED: N_("made by {software}"),
    NoticeKind.OPERATORS_REASON: N_("the operator's reason: {reason}"),
    NoticeKind.SAME_INPUTS: N_("made again, with the same observations and origin"),
    NoticeKind.CAUSE_UNKNOWN: N_("made again; the cause was not recorded"),
    NoticeKind.OTHER: "{text}",
}
