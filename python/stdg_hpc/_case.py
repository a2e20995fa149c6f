"""Turns a dictionary with NumPy values into a case file."""

import json
import os
import zlib
from collections.abc import Callable, Mapping
from io import BytesIO
from pathlib import Path
from typing import Any

import numpy as np

from ._errors import InputError

# An array of more numbers than this in several dimensions is meant as a volume.
LARGEST_LIST = 64


def store(directory: Path, suffix: str, save: Callable[[BytesIO], None]) -> str:
    """The file's name follows from its contents, so that it replaces none that an earlier result rests on."""
    save(contents := BytesIO())
    path = directory / f"{zlib.crc32(contents.getbuffer()):08x}{suffix}"
    directory.mkdir(parents=True, exist_ok=True)
    path.write_bytes(contents.getbuffer())
    return str(path.resolve())


def plain(value: Any, keys: tuple[str, ...], inputs: Path) -> Any:
    """`value` in the types of JSON. Arrays that stand for files are written into `inputs`."""
    if isinstance(value, Mapping):
        pairs = {str(key): entry for key, entry in value.items() if entry is not None}
        if len(keys) == 2 and keys[0] == "volumes" and "array" in pairs:
            if "file" in pairs:
                raise InputError(f"{'.'.join(keys)}: give `file` or `array`, not both")
            pairs["file"] = np.asarray(pairs.pop("array"))
        return {key: plain(entry, (*keys, key), inputs) for key, entry in pairs.items()}
    if keys[-1:] == ("file",) and isinstance(value, str | os.PathLike):
        return str(Path(value).absolute())
    if keys[-1:] == ("file",) and isinstance(value, np.ndarray) and (value.ndim > 1 or keys[0] == "volumes"):
        if keys[0] == "volumes":
            return store(inputs, ".npy", lambda file: np.save(file, value, allow_pickle=False))
        return store(inputs, ".csv", lambda file: np.savetxt(file, value, delimiter=","))
    if isinstance(value, np.ndarray) and np.squeeze(value).ndim > 1 and value.size > LARGEST_LIST:
        raise InputError(
            f"{'.'.join(keys)}: an array needs a place; put it into `volumes` as "
            "{'name': {'array': array, 'spacing': spacing, 'origin': origin}}, and use its name here"
        )
    if isinstance(value, np.ndarray | np.generic):
        return plain(value.tolist(), keys, inputs)
    if isinstance(value, list | tuple | range):
        return [plain(entry, (*keys, str(index)), inputs) for index, entry in enumerate(value)]
    if isinstance(value, os.PathLike):
        return str(Path(value).absolute())
    if not isinstance(value, str | int | float | None):
        raise InputError(f"{'.'.join(keys)}: a case cannot hold a {type(value).__name__}")
    return value


def write(case: Mapping[str, Any], path: Path, inputs: Path) -> Path:
    """JSON is YAML. Relative paths in `case` start from the working directory."""
    path.write_text(json.dumps(plain(case, (), inputs), ensure_ascii=False), encoding="utf-8")
    return path
