"""The saved format: a zip archive of one JSON manifest and plain .npy arrays. docs/format.md specifies it."""

import io
import json
import math
import zipfile
from dataclasses import asdict
from typing import Any, TypeVar, get_type_hints

import numpy as np

from erlangsurv._contents import Contents, pack, require
from erlangsurv._errors import DataError
from erlangsurv._input.saving import pack_rows, unpack_rows
from erlangsurv._kinds.choice import unpack_model
from erlangsurv._model.lattice import Counted, counted
from erlangsurv._model.rounding import RULES, Rounding
from erlangsurv._model.run import Diagnostic, Run
from erlangsurv._posterior.cohorts.withholding import without_rows
from erlangsurv._posterior.result import Result
from erlangsurv._version import __version__

FORMAT, VERSION = "erlangsurv-fit", 3
_MANIFEST = "erlangsurv.json"
# Members may be deflated, by us or by someone who zipped them again, but no honest fit shrinks by this much.
_MOST_INFLATION = 100
# Parsed JSON takes up to about 100 bytes for each item, so the manifest has limits of its own, for each byte of the
# file. As we write it, it is a part of the file and each item takes at least four bytes.
_MOST_MANIFEST_BYTES, _MOST_MANIFEST_ITEMS = 10, 0.5
_DIRECTORY_END = b"PK\x05\x06"
_Record = TypeVar("_Record")


def to_bytes(result: Result, rows: bool = True) -> bytes:
    """Without the rows, the draws are nearly all of a file, so they are then stored as tightly as they can be."""
    if not rows:
        content = to_bytes(without_rows(result))
        from_bytes(content)  # A formula that needs more of the rows than was kept must say so now.
        return content
    small = result.data.digest is not None
    columns = dict(zip(Diagnostic._fields, zip(*result.diagnostics, strict=True), strict=True))
    contents = pack(
        "diagnostics", columns, rounding=asdict(result.rounding), run=asdict(result.run), outliers=result.outliers
    )
    notes, arrays = pack_rows(result.data) | result.model.pack() | contents
    if small:
        notes["counted"], arrays = _as_counts({name: x for name, x in arrays.items() if not name.startswith("data/")})
    manifest = {"format": FORMAT, "version": VERSION, "written_by": __version__} | notes
    manifest["arrays"] = list(arrays)
    buffer = io.BytesIO()
    with zipfile.ZipFile(buffer, "w") as archive:
        archive.writestr(zipfile.ZipInfo(_MANIFEST), json.dumps(manifest, indent=1, allow_nan=False))
        for name, values in arrays.items():
            entry = zipfile.ZipInfo(f"{name}.npy")
            entry.compress_type = zipfile.ZIP_DEFLATED if small else zipfile.ZIP_STORED
            with archive.open(entry, "w", force_zip64=True) as member:
                np.lib.format.write_array(member, values, allow_pickle=False)
    return buffer.getvalue()


def _as_counts(arrays: dict[str, np.ndarray]) -> tuple[list[str], dict[str, np.ndarray]]:
    """The names of the arrays that lie on a lattice, and all the arrays, with three in place of each of those."""
    found = {name: own for name, x in arrays.items() if x.dtype.kind == "f" and (own := counted(x)) is not None}
    parts = {f"{name}/{field}": x for name, own in found.items() for field, x in own._asdict().items()}
    return list(found), {name: x for name, x in arrays.items() if name not in found} | parts


def _from_counts(names: list[str], arrays: dict[str, np.ndarray]) -> dict[str, np.ndarray]:
    for name in names:
        own = Counted(*(arrays.pop(f"{name}/{field}") for field in Counted._fields))
        require(own.counts.dtype == np.uint8, own.counts.ndim > 2, 1 <= len(own.counts) <= 7)
        require(*(x.dtype.kind == "f" and x.shape == own.counts.shape[1:-1] for x in (own.first, own.step)))
        arrays[name] = own.values()
    return arrays


def from_bytes(content: bytes, name: str = "The data") -> Result:
    """`name` is what errors call the source."""
    if not content.startswith(b"PK\x03\x04"[: len(content)]):
        raise DataError(f"{name} is not a saved erlangsurv fit.")
    try:
        with zipfile.ZipFile(io.BytesIO(content)) as archive:
            _check_sizes(archive, len(content))
            _check_directory(archive, content)
            manifest = _manifest(archive, len(content))
            if manifest.get("format") != FORMAT:
                raise DataError(f"{name} is not a saved erlangsurv fit.")
            if manifest["version"] > VERSION:
                raise DataError(
                    f"{name} was saved in format version {manifest['version']} by a later erlangsurv "
                    f"({manifest.get('written_by')}). This one reads up to version {VERSION}: upgrade it."
                )
            return _read(archive, manifest)
    except DataError:
        raise
    except Exception as error:
        if _DIRECTORY_END not in content[-22:]:
            raise DataError(f"{name} is damaged: it is cut short, perhaps by an interrupted copy.") from None
        raise DataError(f"{name} is damaged: {error}.") from None


def _check_sizes(archive: zipfile.ZipFile, size: int) -> None:
    """Zipfile reads no more than a member declares, and with these two methods inflates little more."""
    members = archive.infolist()
    plain = all(member.compress_type in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED) for member in members)
    if not plain or sum(member.file_size for member in members) > _MOST_INFLATION * size:
        raise ValueError("it is compressed as no saved fit is")


def _check_directory(archive: zipfile.ZipFile, content: bytes) -> None:
    """No checksum covers a zip's directory, and a member that it loses would pass for one that was never saved.

    The number of members and each one's name are written twice, so the copies are compared.
    """
    members, end = archive.infolist(), content.rindex(_DIRECTORY_END)
    counted = int.from_bytes(content[end + 10 : end + 12], "little")
    if counted != min(len(set(archive.namelist())), 0xFFFF):
        raise ValueError("its directory has lost or repeated a member")
    for member in members:
        archive.open(member).close()  # Opening it compares its names.


def _manifest(archive: zipfile.ZipFile, size: int) -> dict[str, Any]:
    if _MANIFEST not in archive.namelist():
        return {}
    if archive.getinfo(_MANIFEST).file_size <= _MOST_MANIFEST_BYTES * size:
        text = _member(archive, _MANIFEST)
        if sum(map(text.count, (b",", b"[", b"{", b":"))) <= _MOST_MANIFEST_ITEMS * size:
            return json.loads(text)
    raise ValueError("its manifest is larger than that of any saved fit of its size")


def _member(archive: zipfile.ZipFile, name: str) -> bytes:
    with archive.open(name) as member:
        return member.read(archive.getinfo(name).file_size + 1)


def _array(content: bytes, longest: int) -> np.ndarray:
    """The header is checked first, since numpy allocates whatever it asks for. `longest` bounds each axis."""
    file, npy = io.BytesIO(content), np.lib.format
    read_header = npy.read_array_header_1_0 if npy.read_magic(file) == (1, 0) else npy.read_array_header_2_0
    shape, _, dtype = read_header(file)
    if dtype.kind not in "bifU" and dtype != np.uint8:
        raise ValueError("an array holds a pickle, or something else that is neither numbers nor text")
    require(dtype.itemsize > 0, all(0 <= size <= longest for size in shape))
    require(math.prod(shape) * dtype.itemsize == len(content) - file.tell())
    values = np.load(io.BytesIO(content), allow_pickle=False)
    require(dtype.kind not in "if" or dtype.itemsize >= (8 if dtype.kind == "f" else 4))
    return values.astype({"f": np.float64, "i": np.int64}.get(dtype.kind, dtype), copy=False)


def _record(kind: type[_Record], notes: dict[str, Any]) -> _Record:
    """A dataclass whose fields are plain, from JSON. No number in one is negative."""
    record = kind(**notes)
    for name, wanted in get_type_hints(kind).items():
        value = getattr(record, name)
        sound = type(value) in ((int, float) if wanted is float else (wanted,))
        if not sound or (wanted is not str and not 0 <= value < 1e100):
            raise ValueError(f"its {name} is not valid")
    return record


def _diagnostics(contents: Contents, groups: int) -> tuple[Diagnostic, ...]:
    columns = contents.unpack("diagnostics", Diagnostic._fields)
    require("".join(column.dtype.kind for column in columns) == "Uifbffffff", *(column.ndim == 1 for column in columns))
    items = tuple(Diagnostic(*row) for row in zip(*(column.tolist() for column in columns), strict=True))
    require(any(item.decisive for item in items), all(-1 <= item.group < groups for item in items))
    require(not any(min(item.ess_bulk, item.ess_tail) <= 0 for item in items))
    return items


def _arrays(archive: zipfile.ZipFile, manifest: dict[str, Any]) -> dict[str, np.ndarray]:
    """Before version 3, the manifest does not list them."""
    found = {name.removesuffix(".npy") for name in archive.namelist() if name.endswith(".npy")}
    listed = set(manifest.get("arrays", found))
    if lost := listed - found:
        raise ValueError(f"it lacks the array {str(min(lost))[:60]!r}")
    longest = sum(member.file_size for member in archive.infolist())
    arrays = {name: _array(_member(archive, f"{name}.npy"), longest) for name in listed}
    arrays = _from_counts(manifest.get("counted", []), arrays)
    require(all(values.dtype != np.uint8 for values in arrays.values()))
    return arrays


def _read(archive: zipfile.ZipFile, manifest: dict[str, Any]) -> Result:
    contents = Contents(manifest, _arrays(archive, manifest))
    data, run, rounding = unpack_rows(contents), _record(Run, manifest["run"]), _record(Rounding, manifest["rounding"])
    model = unpack_model(contents, data)
    require(len(model) % run.chains == 0, rounding.rule in RULES, rounding.unit > 0 or not rounding.periodic)
    model.settings(data)  # Making the prior checks it.
    diagnostics = _diagnostics(contents, len(model.wording(data).monitored) or 1)
    return Result(data, rounding, model, run, diagnostics, tuple(map(float, manifest.get("outliers", ()))))
