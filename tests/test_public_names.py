import subprocess
import sys


def test_every_public_name_loads_and_is_documented():
    """In a new process, where no other import can have made a lazy name work by chance."""
    script = """if True:
        import pathlib, jstl_bayes as jb
        assert jb.plots.abundance
        manual = pathlib.Path("docs/api.md").read_text()
        for module in (jb, jb.datasets):
            for name in set(module.__all__) - {"__version__"}:
                assert getattr(module, name).__doc__ and name in manual, name
    """
    done = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
