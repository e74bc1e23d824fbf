"""Options as users write them for Pyomo's own Ipopt and Bonmin, turned into what CasADi takes."""

import contextlib
import re
from collections.abc import Mapping
from pathlib import Path
from typing import TypeAlias

import numpy as np

from hybridlot.formulations.errors import InputError

Option: TypeAlias = str | float

# These steer the AMPL library in the executables, which is not used here.
_AMPL_OPTIONS = ("halt_on_ampl_error", "wantsol")


def engine_options(engine: str, given: Mapping[str, Option]) -> dict[str, Option]:
    """Without prefixes, and with those of any `option_file_name` beneath the others."""
    options = _plain(engine, given)
    if path := options.pop("option_file_name", None):
        options = _plain(engine, _read(path)) | options
    if options.get("nlp_scaling_method") == "user-scaling":
        options["nlp_scaling_method"] = "none"  # the translation has applied the suffixes
    if options.get("output_file"):
        options["output_file"] = str(Path(str(options["output_file"])).absolute())
    return {name: value for name, value in options.items() if name not in _AMPL_OPTIONS}


def _plain(engine: str, given: Mapping[str, Option]) -> dict[str, Option]:
    prefixes = re.compile(rf"^(OF_)?({engine}\.|ipopt\.)?")
    return {prefixes.sub("", name): _typed(value) for name, value in given.items()}


def _read(path: Option) -> dict[str, str]:
    try:
        text = Path(str(path)).read_text(encoding="utf-8-sig", errors="replace")
    except OSError as error:
        raise InputError(f"option_file_name {path} cannot be read: {error.strerror}") from None
    words = [word.strip('"') for word in re.findall(r'#.*|"[^"]*"|\S+', text) if word[0] != "#"]
    if len(words) % 2:
        raise InputError(f"an option in {path} has no value")
    return dict(zip(words[::2], words[1::2], strict=True))


def _typed(value: Option) -> Option:
    """Pyomo's own solvers take a number as text, Fortran's 1d-8 too, and NumPy's scalars."""
    if isinstance(value, str):
        for kind in (int, float):
            with contextlib.suppress(ValueError):
                return kind(value.lower().replace("d", "e"))
    native: Option = value.item() if isinstance(value, np.generic) else value
    return native
