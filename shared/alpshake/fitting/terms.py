"""The site and style-of-faulting terms of a fit: their predictors, and what goes in the table."""

from dataclasses import dataclass, field

import numpy as np

from alpshake.arrays import Bools, Floats, Ints
from alpshake.errors import InputError
from alpshake.models.fitted import CLASS_TERMS, FLAT_CLASS, SITE_TERMS, STYLE_TERMS, SiteForm
from alpshake.models.model import REFERENCE_VS30
from alpshake.models.predicting.flatfile import Flatfile
from alpshake.models.site_terms import GROUND_TYPES, SITE_CLASSES
from alpshake.source.faulting import style_codes

# Records on unknown ground keep a mean of their own, so that they do not bend the other terms.
UNKNOWN_GROUND = "unknown_ground"


@dataclass(frozen=True)
class FurtherTerms:
    predictors: dict[str, Floats] = field(default_factory=dict)
    # Coefficients that are not estimated themselves, as weighted sums of those that are.
    derived: dict[str, dict[str, float]] = field(default_factory=dict)
    notes: tuple[str, ...] = ()


def site_terms(form: SiteForm, flatfile: Flatfile, chosen: Bools) -> FurtherTerms:
    if form == "none":
        return FurtherTerms()
    if form == "vs30":
        ratio = np.log10(flatfile.vs30[chosen] / REFERENCE_VS30)
        unknown = np.isnan(ratio)
        if len(np.unique(ratio[~unknown])) < 2:
            raise InputError("a Vs30 term needs a column vs30 with different values")
        return FurtherTerms({"bV": np.nan_to_num(ratio), **_unknown_ground(unknown)})
    if form == "ec8":
        return _ground_type_terms(flatfile.ground_type[chosen])
    return _class_terms(flatfile.site_class[chosen])


def style_terms(rake_deg: Floats, event: Ints) -> FurtherTerms:
    """Terms that average to zero over the events, so that c1 serves when the rake is unknown."""
    styles = style_codes(rake_deg)
    first_records = np.unique(event, return_index=True)[1]
    counts = np.bincount(styles[first_records], minlength=4)[1:]
    present = np.flatnonzero(counts).tolist()
    if len(present) < 2:
        raise InputError("style-of-faulting terms need a column rake, and events of two styles")
    base = max(present, key=lambda style: counts[style])
    shares = {style: counts[style] / counts[base] for style in present if style != base}
    return FurtherTerms(
        {
            STYLE_TERMS[style]: (styles == style + 1) - share * (styles == base + 1)
            for style, share in shares.items()
        },
        {STYLE_TERMS[base]: {STYLE_TERMS[style]: -share for style, share in shares.items()}},
        tuple(
            f"no event has the style of {term}, which is left empty and counts as 0"
            for style, term in enumerate(STYLE_TERMS)
            if style not in present
        ),
    )


def _ground_type_terms(codes: Ints) -> FurtherTerms:
    present = np.unique(codes[codes >= 0]).tolist()
    if len(present) < 2:
        raise InputError("ground-type terms need a column ground_type or vs30, with two types")
    names = dict(enumerate(SITE_TERMS["ec8"], start=1))
    predictors = {names[code]: (codes == code) * 1.0 for code in present[1:]}
    nearest = {code: min(present, key=lambda known: abs(known - code)) for code in range(4)}
    return FurtherTerms(
        predictors | _unknown_ground(codes < 0),
        {
            name: {} if nearest[code] == present[0] else {names[nearest[code]]: 1.0}
            for code, name in names.items()
            if name not in predictors
        },
        tuple(
            f"no record is on ground type {GROUND_TYPES[code]}, which takes the motion of "
            f"{GROUND_TYPES[known]}"
            for code, known in nearest.items()
            if code != known
        ),
    )


def _class_terms(codes: Ints) -> FurtherTerms:
    present = np.unique(codes[codes >= 0]).tolist()
    if FLAT_CLASS not in present or len(present) < 2:
        raise InputError("H/V class terms need a column site_class, with CL-V and another class")
    predictors = {CLASS_TERMS[c]: (codes == c) * 1.0 for c in present if c != FLAT_CLASS}
    absent = ", ".join(name for code, name in enumerate(SITE_CLASSES) if code not in present)
    return FurtherTerms(
        predictors | _unknown_ground(codes < 0),
        {CLASS_TERMS[FLAT_CLASS]: {}},
        (f"no record is on {absent}: Vs30 stands in there",) if absent else (),
    )


def _unknown_ground(unknown: Bools) -> dict[str, Floats]:
    return {UNKNOWN_GROUND: unknown.astype(float)} if unknown.any() else {}
