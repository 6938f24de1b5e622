import pickle

from alpshake.rejections import NOT_REJECTED, Rejectable, Rejection, RejectionKind


def test_every_rejection_is_the_same_after_it_was_stored():
    for one in (NOT_REJECTED, *(Rejection(kind, "gap: at 99%") for kind in RejectionKind)):
        for back in (
            Rejectable.model_validate_json(Rejectable(reason=one).model_dump_json()).reason,
            pickle.loads(pickle.dumps(one)),
        ):
            assert (back, back.kind, back.detail) == (one, one.kind, one.detail)


def test_a_reason_of_an_unknown_kind_keeps_its_text():
    stored = {"reason": "tilted: by 3°", "rejection_kind": "tilted", "rejection_detail": "by 3°"}
    reason = Rejectable.model_validate(stored).reason
    assert (reason, reason.kind) == ("tilted: by 3°", RejectionKind.OTHER)
