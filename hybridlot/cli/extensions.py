"""The extensions that `--with` names: ready-made ones, and classes in the user's own files."""

import sys
import traceback
from importlib.util import module_from_spec, spec_from_file_location
from pathlib import Path

from hybridlot.files.instructions import READY_MADE
from hybridlot.formulations.errors import InputError
from hybridlot.formulations.extensions.interface import Extension, Template

_FORMS = f"{', '.join(READY_MADE)} or FILE.py:Class"


def extensions_named(texts: list[str] | None) -> list[Template]:
    files: dict[Path, dict[str, Template]] = {}  # each is run once
    extensions: list[Template] = []
    for text in dict.fromkeys(texts or ()):
        if ready_made := READY_MADE.get(text.lower().replace("_", "-")):
            extensions.append(ready_made)
            continue
        file, _, name = text.rpartition(":") if not text.endswith(".py") else (text, "", "")
        if not file.endswith(".py"):
            raise InputError(f"--with is {text!r}; it must be {_FORMS}")
        if (path := Path(file).resolve()) not in files:
            files[path] = _extensions_in(Path(file))
        if name not in files[path]:
            found = ", ".join(f"{file}:{each}" for each in files[path])
            raise InputError(
                f"--with is {text!r}; it must name a subclass of hybridlot.Extension, or an "
                f"instance of one, and that file has {found or 'none'}"
            )
        extensions.append(files[path][name])
    return extensions


def _extensions_in(path: Path) -> dict[str, Template]:
    spec = spec_from_file_location(f"_hybridlot_with_{path.stem}", path.resolve())
    if not path.is_file() or spec is None or spec.loader is None:
        raise InputError(f"--with names {path}, which is not a file")
    # Dataclasses look their module up by name. Once that is gone, workers get classes by value.
    module = sys.modules[spec.name] = module_from_spec(spec)
    sys.path.insert(0, folder := str(path.resolve().parent))  # as for a script
    try:
        spec.loader.exec_module(module)
    except Exception as error:
        frames = traceback.extract_tb(error.__traceback__)
        lines = [f", line {frame.lineno}" for frame in frames if frame.filename == spec.origin]
        raise InputError(f"{path}{''.join(lines[-1:])}: {type(error).__name__}: {error}") from None
    finally:
        del sys.modules[spec.name]
        sys.path.remove(folder)
    return {
        name: value
        for name, value in vars(module).items()
        if isinstance(value, Extension)
        or (isinstance(value, type) and issubclass(value, Extension) and value is not Extension)
    }
