"""The checkout's source, and the package that it installs as."""

import shutil

from support import ROOT

LINKED = ("formulations", "harness", "solvers")  # hybridlot/ holds a symbolic link to each


def source_files():
    """Each of the package's modules by its name, once, with links or without."""
    paths = [
        path.relative_to(ROOT)
        for folder in ("hybridlot", *LINKED)
        for path in sorted((ROOT / folder).rglob("*.py"))
    ]
    dotted = {
        ".".join(path.with_suffix("").parts).removeprefix("hybridlot."): path for path in paths
    }
    return {
        f"hybridlot.{name}".removesuffix(".__init__"): ROOT / path for name, path in dotted.items()
    }


def copy_as_installed(folder):
    """Lays the package out in this folder as a wheel would, and returns its path."""
    package = folder / "hybridlot"
    shutil.copytree(ROOT / "hybridlot", package, ignore=_links)
    for name in LINKED:
        shutil.copytree(ROOT / name, package / name)
    return package


def _links(folder, _):
    return LINKED if str(folder) == str(ROOT / "hybridlot") else ()
