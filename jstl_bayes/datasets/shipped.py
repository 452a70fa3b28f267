"""The example data and specifications that come with the package."""

from pathlib import Path

from jstl_bayes.errors import InputError, listed
from jstl_bayes.files import PathLike


def shipped(folder: str) -> Path:
    """The folder ``data`` or ``models``: inside an installed package, or beside a checkout's."""
    here = Path(__file__).parent
    return here / "files" / folder if (here / "files").is_dir() else here.parents[1] / folder


def specification_path(name: PathLike) -> Path:
    """The file ``name`` if there is one, or else the shipped specification of that name."""
    if Path(name).is_file():
        return Path(name)
    models = shipped("models")
    found = {
        path.relative_to(models).with_suffix("").as_posix(): path
        for path in sorted(models.rglob("*.toml"))
    }
    wanted = Path(name).as_posix().removeprefix("models/").removesuffix(".toml")
    if wanted not in found:
        raise InputError(
            f"{name}: no such specification. Give a file, or one of {listed(found, 30)}."
        )
    return found[wanted]
