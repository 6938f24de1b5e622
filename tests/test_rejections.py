import pickle

import pytest
from pydantic import TypeAdapter

from alpshake.rejections import NOT_REJECTED, Rejection, RejectionKind


def test_every_rejection_is_the_same_after_it_was_stored():
    adapter = TypeAdapter(Rejection)
    for one in (NOT_REJECTED, *(Rejection(kind, "HHE: at 99%") for kind in RejectionKind)):
        for back in (
            adapter.validate_json(adapter.dump_json(one)),
            pickle.loads(pickle.dumps(one)),
        ):
            assert (back, back.kind, back.detail) == (one, one.kind, one.detail)


@pytest.mark.parametrize(
    ("reason", "kind", "category"),
    [
        ("", None, ""),
        ("no data: eida.ethz.ch has none", RejectionKind.NO_DATA, "no data"),
        ("may be clipped: 2 cm/s", RejectionKind.MAY_BE_CLIPPED, "may be clipped"),
        ("duplicate: the same instrument as CH.SIOM", RejectionKind.TWIN, "duplicate"),
        ("duplicate: another observation is used", RejectionKind.DUPLICATE, "duplicate"),
        ("tilted: by 3°", RejectionKind.OTHER, "tilted"),
    ],
)
def test_a_stored_reason_gives_its_kind_and_keeps_its_text(reason, kind, category):
    rejection = Rejection.read(reason)
    assert (rejection, rejection.kind, rejection.category) == (reason, kind, category)
