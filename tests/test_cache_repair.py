import importlib.util
import sys

import numba
import pytest

import jstl_bayes as jb
from jstl_bayes.likelihood import cache_repair, compiling

KERNELS = """
from jstl_bayes.likelihood.compiling import Entry, kernel

@kernel
def scaled(x):
    return 1234.5 * x

@kernel
def shifted(x):
    return scaled(x) + 1

call = Entry(shifted, "f8")
"""


@pytest.fixture
def start(tmp_path, monkeypatch):
    """Load two small kernels as a new process would, with a cache of their own."""
    (tmp_path / "small_kernels.py").write_text(KERNELS)
    monkeypatch.setattr(compiling, "cache_folder", lambda: tmp_path / "cache")

    def load():
        cache_repair._verify_once.cache_clear()
        spec = importlib.util.spec_from_file_location("small", tmp_path / "small_kernels.py")
        module = importlib.util.module_from_spec(spec)
        monkeypatch.setitem(sys.modules, "small", module)
        spec.loader.exec_module(module)
        return module

    return load


DAMAGE = {
    "emptied": lambda raw: b"",
    "cut": lambda raw: raw[: len(raw) // 2],
    "overwritten": lambda raw: b"not a pickle",
}


@pytest.mark.parametrize("checksums", [True, False])
@pytest.mark.parametrize("suffix", ["nbi", "nbc"])
@pytest.mark.parametrize("damage", DAMAGE)
def test_a_damaged_cache_is_rebuilt(start, tmp_path, capsys, damage, suffix, checksums):
    start().call(2.0)
    for path in tmp_path.glob(f"cache/*/*.{suffix}"):
        path.write_bytes(DAMAGE[damage](path.read_bytes()))
    if not checksums:
        (tmp_path / "cache/checksums.json").write_text("{")
    assert start().call(2.0) == 2470
    assert "was damaged" in capsys.readouterr().err
    again = start()
    assert again.call(2.0) == 2470
    assert sum(again.shifted.stats.cache_hits.values()) == 1
    assert "was damaged" not in capsys.readouterr().err


def test_altered_machine_code_is_not_run(start, tmp_path):
    import struct

    start().call(2.0)
    (path,) = tmp_path.glob("cache/*/*shifted*.nbc")
    right, wrong = struct.pack("d", 1234.5), struct.pack("d", 1000.0)
    assert right in path.read_bytes()
    path.write_bytes(path.read_bytes().replace(right, wrong))
    assert start().call(2.0) == 2470


def test_a_kernel_that_another_has_called_is_not_compiled_again(start):
    start().call(2.0)
    again = start()
    assert compiling.Entry(again.scaled, "f8")(2.0) == 2469
    assert not again.scaled.stats.cache_misses


def test_loading_scans_the_cache_only_once(start, monkeypatch):
    start().call(2.0)
    scans, files = [], cache_repair._files
    monkeypatch.setattr(cache_repair, "_files", lambda folder: scans.append(1) or files(folder))
    assert start().call(2.0) == 2470
    assert len(scans) == 1


def test_switching_the_compiler_off_is_explained(start, monkeypatch):
    monkeypatch.setattr(numba.config, "DISABLE_JIT", 1)
    with pytest.raises(jb.InputError, match="Unset NUMBA_DISABLE_JIT"):
        start().call(2.0)
