"""Every kind of notice, with the names of its details."""

from enum import StrEnum
from typing import Self


class NoticeKind(StrEnum):
    """The values and the details' names are stored and sent, so they never change."""

    details: tuple[str, ...]

    def __new__(cls, value: str, *details: str) -> Self:
        self = str.__new__(cls, value)
        self._value_, self.details = value, details
        return self

    # What sets a map apart from one of observed shaking.
    WITHDRAWN = "withdrawn"
    SUPERSEDED = "superseded"
    REVIEWED = "reviewed"
    SIMULATED = "simulated"
    SCENARIO = "scenario"
    SCENARIO_WITH_OBSERVATIONS = "scenario_with_observations"
    NO_RECORDS = "no_records"
    NO_USABLE_STATION = "no_usable_station", "count"
    FELT_REPORTS_ALONE = "felt_reports_alone", "count"
    # The origin.
    DEPTH_IN_AIR = "depth_in_air", "given_km", "depth_km"
    DEPTH_BELOW_CRUST = "depth_below_crust", "depth_km"
    DEPTH_ABOVE_SEA = "depth_above_sea", "depth_km"
    DEPTH_TOO_SHALLOW = "depth_too_shallow", "depth_m"
    MAGNITUDES_DISAGREE = "magnitudes_disagree", "difference", "chosen", "rival"
    NO_PREFERRED_MAGNITUDE = "no_preferred_magnitude", "chosen"
    EPICENTRE_OFF_GRID = "epicentre_off_grid", "distance_km"
    # The rupture.
    RUPTURE_IN_AIR = "rupture_in_air", "top_km"
    RUPTURE_REORDERED = "rupture_reordered"
    RUPTURE_LINES_UNUSED = "rupture_lines_unused"
    RUPTURE_OF_SMALL_EARTHQUAKE = "rupture_of_small_earthquake", "least_mw"
    RUPTURE_TOO_FAR = "rupture_too_far", "distance_km"
    HYPOCENTRE_OFF_RUPTURE = "hypocentre_off_rupture", "distance_km"
    RUPTURE_SIZE_MISMATCH = "rupture_size_mismatch", "area_km2", "size_mw", "mw"
    RUPTURE_UNKNOWN = "rupture_unknown"
    RUPTURE_INFERRED = "rupture_inferred", "length_km", "strike_deg", "percent"
    MAGNITUDE_FROM_SHAKING = "magnitude_from_shaking", "mw", "given_mw"
    # The files that came with an event.
    FILE_UNUSED = "file_unused", "name", "cause"
    MORE_FILES_UNUSED = "more_files_unused", "more"
    # The data centres.
    NO_ROUTES = "no_routes", "cause"
    NO_STATION_LIST = "no_station_list", "cause"
    EARLIER_STATION_LIST = "earlier_station_list", "cause"
    RECORDS_MISSING = "records_missing", "count", "cause"
    STATIONS_MAY_BE_MISSING = "stations_may_be_missing", "notice"
    # The observations.
    PROVISIONAL = "provisional", "count"
    CARRIED_OVER = "carried_over", "stations"
    MANY_CARRIED_OVER = "many_carried_over", "stations", "more"
    TWINS = "twins", "stations"
    MANY_TWINS = "many_twins", "stations", "more"
    ONE_STATION = "one_station"
    FEW_STATIONS = "few_stations", "count"
    NO_NEAR_STATION = "no_near_station", "distance_km"
    FAR_ABOVE_PRIOR = "far_above_prior", "factor"
    FAR_BELOW_PRIOR = "far_below_prior", "factor"
    SHORT_HIGHPASS = "short_highpass", "period_s"
    FELT_REPORTS_UNUSED = "felt_reports_unused", "count"
    FELT_REPORTS_DISAGREE = "felt_reports_disagree", "degrees"
    # The models and the ground.
    MODEL_LACKS_MEASURES = "model_lacks_measures", "model", "measures"
    MODEL_NOT_TRUSTED = "model_not_trusted", "model", "mw"
    MODEL_OUTSIDE_MAGNITUDES = "model_outside_magnitudes", "model", "mw", "low_mw", "high_mw"
    MODEL_FAR_OUTSIDE_MAGNITUDES = (
        "model_far_outside_magnitudes",
        "model",
        "mw",
        "low_mw",
        "high_mw",
    )
    MODEL_TOO_NEAR = "model_too_near", "model", "limit_km"
    MODEL_TOO_FAR = "model_too_far", "model", "limit_km"
    MODEL_FOR_ROCK = "model_for_rock", "model", "vs30"
    MODEL_TAKES_VS30 = "model_takes_vs30", "model"
    MODEL_BETWEEN_PERIODS = "model_between_periods", "model"
    UNUSUAL_SIZE = "unusual_size"
    PLACES_NEAR = "places_near", "limit_km"
    PLACES_FAR = "places_far", "limit_km"
    UNIFORM_GROUND = "uniform_ground"
    UNIFORM_GROUND_NEAR_SOURCE = "uniform_ground_near_source"
    # Points that name a station.
    POINTS_MOVED = "points_moved", "stations"
    MANY_POINTS_MOVED = "many_points_moved", "stations", "more"
    POINTS_UNKNOWN = "points_unknown", "stations"
    MANY_POINTS_UNKNOWN = "many_points_unknown", "stations", "more"
    # A list of places.
    LISTED_FAR_AWAY = "listed_far_away", "count", "limit_km", "place", "distance_km"
    # Why an earthquake raises no alert.
    TOO_OLD_TO_ALERT = "too_old_to_alert", "time", "hours"
    TOO_EARLY_TO_ALERT = "too_early_to_alert", "time", "hours"
    FROM_AN_ARCHIVE = "from_an_archive"
    # Why a version was made.
    FIRST_MAP = "first_map", "count"
    FIRST_MAP_OF_MODELS = "first_map_of_models"
    FIRST_MAP_OF_REPORTS = "first_map_of_reports", "count"
    REINSTATED = "reinstated"
    MAGNITUDE_REVISED = "magnitude_revised", "old", "new"
    EPICENTRE_MOVED = "epicentre_moved", "distance_km"
    DEPTH_REVISED = "depth_revised", "old_km", "new_km"
    TIME_REVISED = "time_revised", "seconds"
    MECHANISM_REVISED = "mechanism_revised"
    ORIGIN_RENAMED = "origin_renamed"
    RUPTURE_ADDED = "rupture_added"
    RUPTURE_REPLACED = "rupture_replaced"
    RUPTURE_REMOVED = "rupture_removed"
    EXCLUDED = "excluded", "pattern"
    EXCLUDED_BECAUSE = "excluded_because", "pattern", "reason"
    TAKEN_BACK = "taken_back", "pattern"
    STATIONS_USED = "stations_used", "old", "new"
    STATIONS_CAME = "stations_came", "stations"
    STATIONS_REJECTED = "stations_rejected", "rejection", "stations"
    STATIONS_WENT = "stations_went", "stations"
    VALUES_CHANGED = "values_changed", "stations"
    STATIONS_PROVISIONAL = "stations_provisional", "old", "new"
    STATIONS_LISTED = "stations_listed", "old", "new"
    STATIONS_AWAITED = "stations_awaited", "old", "new"
    CENTRES_ANSWERED = "centres_answered"
    FELT_FILE_ADDED = "felt_file_added", "count", "file"
    FELT_FILE_CHANGED = "felt_file_changed", "file"
    FELT_FILE_REMOVED = "felt_file_removed", "file"
    FELT_REPORTS_USED = "felt_reports_used", "old", "new"
    REGIONS_INSTALLED = "regions_installed", "regions"
    POPULATION_CHANGED = "population_changed"
    REGIONS_REMOVED = "regions_removed"
    GROUND_CHANGED = "ground_changed"
    STATION_TERMS_CHANGED = "station_terms_changed"
    SETTINGS_CHANGED = "settings_changed", "sections"
    SOFTWARE_CHANGED = "software_changed", "software"
    OPERATORS_REASON = "operators_reason", "reason"
    SAME_INPUTS = "same_inputs"
    CAUSE_UNKNOWN = "cause_unknown"
    # A sentence that came with an event or from another release, and is none of the above.
    OTHER = "other", "text"


# Pictures and pages show these as a stamp, in place of the sentence.
STAMPED = frozenset(
    {
        NoticeKind.WITHDRAWN,
        NoticeKind.SUPERSEDED,
        NoticeKind.REVIEWED,
        NoticeKind.PROVISIONAL,
        NoticeKind.SIMULATED,
        NoticeKind.SCENARIO,
        NoticeKind.SCENARIO_WITH_OBSERVATIONS,
        NoticeKind.NO_RECORDS,
        NoticeKind.NO_USABLE_STATION,
        NoticeKind.FELT_REPORTS_ALONE,
    }
)

# These name a model, and are for the seismologist. They come after all others.
OF_MODELS = frozenset(kind for kind in NoticeKind if "model" in kind.details)
