from alpshake.alerts.message import cancellation
from alpshake.alerts.wording import description, headline
from tests.alerts.known_maps import BRIDGE, DAM, NOW, earthquake, message_for, subscription

BOTH = subscription(sites=[DAM, BRIDGE])


def test_only_a_change_of_outcome_gives_a_message():
    sent, last = [], None
    for peak in (0.5, 3, 4, 20, 30, 3, 0.5, 0.4, 3):
        message = message_for(peak, BOTH, last=last)
        last = message or last
        sent.append(message and (message.type, len(message.outcome.places), message.no_longer))
    assert sent == [
        None,
        ("alert", 1, ()),
        None,
        ("update", 2, ()),
        None,
        ("update", 1, ("Bridge",)),
        ("update", 0, ("Dam",)),
        None,
        ("update", 1, ()),
    ]
    assert len({reference.id for reference in last.references}) == 4


def test_a_cancellation_is_made_once_and_what_follows_is_a_new_alert():
    alert = message_for(3)
    cancel = cancellation(alert, NOW)
    assert [reference.id for reference in cancel.references] == [alert.id]
    assert not cancel.passed
    assert cancellation(cancel, NOW) is None
    again = message_for(3, last=cancel)
    assert (again.type, again.references) == ("alert", ())


def test_the_words_give_the_place_the_chance_the_range_and_the_basis():
    alert = message_for(3)
    assert headline(alert) == (
        "drs_3 over 2 cm at Dam, probability 79% (Mw 5.8, Sierre, 2026-01-25 17:32 UTC (18:32 CET))"
    )
    assert "Dam: median 3 cm (90% range 1.3 to 6.8)" in description(alert)
    assert "the models alone" in description(alert)


def test_every_message_of_a_drill_says_so_first():
    drill = earthquake(kind="scenario")
    alert = message_for(3, event=drill)
    for message in (alert, message_for(0.1, event=drill, last=alert), cancellation(alert, NOW)):
        assert message.exercise
        assert headline(message).startswith("EXERCISE: ")
        assert description(message).startswith("This is an exercise")
