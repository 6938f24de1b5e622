from alpshake.alerts.cap import _parameters
from alpshake.alerts.wording import description, headline
from tests.alerts.known_maps import BRIDGE, DAM, Owner, earthquake, message_for, subscription

BOTH = subscription(sites=[DAM, BRIDGE])


def test_only_a_change_of_outcome_gives_a_message():
    sent, owner = [], Owner(BOTH)
    for peak in (0.5, 3, 4, 20, 30, 3, 0.5, 0.4, 3):
        message = owner.shown(peak)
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
    assert len({reference.id for reference in message.references}) == 4


def test_a_cancellation_is_made_once_and_what_follows_is_a_new_alert():
    owner = Owner()
    alert, cancel = owner.shown(3), owner.withdrawal()
    assert [reference.id for reference in cancel.references] == [alert.id]
    assert not cancel.passed
    assert owner.withdrawal() is None
    again = owner.shown(3)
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
    owner = Owner()
    for message in (owner.shown(3, drill), owner.shown(0.1, drill), owner.withdrawal()):
        assert message.exercise
        assert headline(message).startswith("EXERCISE: ")
        assert description(message).startswith("This is an exercise")


def test_a_message_says_which_damping_and_component_and_when_they_change():
    own = {"measure": "psa_0.1", "threshold": 1, "damping": 10}
    owner = Owner(subscription(sites=[DAM, BRIDGE | {"component": "vertical"}], **own))
    first = owner.shown(100)
    assert headline(first).startswith("psa_0.1 (10% damping) over 1 cm/s² at Dam")
    assert "Bridge: psa_0.1 (vertical, 10% damping) median" in description(first)
    assert "(vertikal, 10% Dämpfung)" in description(first, "de")
    owner.asked = subscription(sites=owner.asked.sites, **own | {"damping": 7})
    changed = "changed from psa_0.1 (10% damping) to psa_0.1 (7% damping)"
    assert changed in description(owner.shown(100))
    parameters = _parameters(first)
    assert (parameters["Damping"], parameters["Component"]) == ("10%", "horizontal")
