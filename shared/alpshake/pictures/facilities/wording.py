"""The words for a facility's level, the same in messages and on the page."""

from alpshake.impact.inspection import Gap, Hold, Status
from alpshake.measures import STANDARD_DAMPING, Component, Measure
from alpshake.translatable import N_, _

STATUSES: dict[Status, str] = {
    "below": N_("below"),
    "not assessed": N_("not assessed"),
    "withdrawn": N_("withdrawn"),
}
REASONS: dict[Gap | Hold, str] = {
    "period not mapped": N_("maps do not carry this period"),
    "off the map": N_("outside the map"),
    "own ground not applied": N_("this map cannot apply the site's own ground"),
    "provisional": N_("the latest map is provisional"),
    "less evidence": N_("the latest map rests on less evidence"),
    "not assessed": N_("not assessed on the latest map"),
    "off the list": N_("no longer on the list"),
}


def oscillator_in_words(damping: float | None, component: Component | None) -> str:
    words = (
        component and (_("vertical") if component == "vertical" else _("horizontal")),
        damping and _("{percent}% damping", percent=f"{100 * damping:g}"),
    )
    return ", ".join(word for word in words if word)


def qualified(name: str, measure: Measure) -> str:
    """A measure's name, with its component and its damping unless they are the usual ones.

    >>> qualified("PSA 1 s", Measure("psa", 1, 0.1, "vertical"))
    'PSA 1 s (vertical, 10% damping)'
    """
    words = oscillator_in_words(
        None if measure.damping == STANDARD_DAMPING else measure.damping,
        None if measure.component == "horizontal" else measure.component,
    )
    return f"{name} ({words})" if words else name


def shortened_within(name: str, length: int) -> str:
    """The middle goes, since long names often differ only at their ends.

    >>> shortened_within("Viaduc de Chillon, pile 12", 16)
    'Viaduc d…pile 12'
    """
    if len(name) <= length:
        return name
    return f"{name[: length // 2]}…{name[length // 2 + 1 - length :]}"
