import os
import re
import subprocess
import sys
from importlib import import_module

import pytest

from alpshake_workers.memory import hidden, run_aside


def test_work_aside_leaves_only_its_files_even_if_it_fails(tmp_path):
    seen = []

    def work():
        seen.append(os.getpid())
        (tmp_path / "made").touch()
        raise ValueError

    run_aside(work)
    assert (tmp_path / "made").exists() and not seen


def test_a_module_is_hidden_for_a_while_unless_it_is_loaded():
    with hidden("os"), hidden("tabnanny"):
        assert import_module("os") is os
        with pytest.raises(ImportError):
            import_module("tabnanny")
    assert import_module("tabnanny").check


def test_released_libraries_take_less_memory_and_still_work():
    script = """
import numba
from alpshake_workers.memory import prepare_to_fork, release_library_pages
numba.njit(lambda x: x + 1)(1)
print(open("/proc/self/status").read())
prepare_to_fork()
release_library_pages()
print(open("/proc/self/status").read(), "sum:", numba.njit(lambda x: x + 2)(1))
"""
    printed = subprocess.check_output([sys.executable, "-c", script], text=True)
    before, after = map(int, re.findall(r"RssFile:\s+(\d+)", printed))
    assert after < before / 2 and printed.endswith("sum: 3\n")
