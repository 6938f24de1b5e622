import sys
import threading

import pytest

from alpshake.threads import side_by_side
from alpshake.translatable import language, speaking


def test_two_parts_run_at_once_in_the_callers_language():
    both_begun = threading.Barrier(2, timeout=20)

    def work(part):
        both_begun.wait()
        return language()

    with speaking("fr", "UTC"):
        assert side_by_side(work, "ba") == {"b": "fr", "a": "fr"}


def test_a_call_from_within_gets_no_helper():
    def threads_of_inner_call(_):
        found = side_by_side(lambda _: threading.get_ident(), range(50))
        return set(found.values()) - {threading.get_ident()}

    assert not any(side_by_side(threads_of_inner_call, range(4)).values())


@pytest.mark.parametrize("failing", [0, 1, 7])
def test_a_failure_reaches_the_caller_and_leaves_no_thread(failing):
    before = set(threading.enumerate())
    with pytest.raises(ZeroDivisionError):
        side_by_side(lambda part: 1 / (part - failing), range(8))
    assert set(threading.enumerate()) <= before


def test_the_callers_interpreter_is_left_as_it_was_even_by_a_failure():
    usual_s = sys.getswitchinterval()
    assert max(side_by_side(lambda _: sys.getswitchinterval(), [1, 2]).values()) < usual_s
    with pytest.raises(ZeroDivisionError):
        side_by_side(lambda part: 1 / part, [0, 1])
    assert sys.getswitchinterval() == usual_s
