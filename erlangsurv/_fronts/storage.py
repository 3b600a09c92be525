"""The saved format: a zip archive of one JSON manifest and plain .npy arrays. docs/format.md specifies it."""

import io
import json
import zipfile
from dataclasses import asdict
from typing import Any

import numpy as np

from erlangsurv._errors import DataError
from erlangsurv._input.saving import pack_rows, unpack_rows
from erlangsurv._kinds.choice import kind_for
from erlangsurv._model.rounding import Rounding
from erlangsurv._model.run import Diagnostic, Run
from erlangsurv._parcel import Parcel, pack, require
from erlangsurv._posterior.result import Result
from erlangsurv._version import __version__

FORMAT, VERSION = "erlangsurv-fit", 2
_MANIFEST = "erlangsurv.json"


def to_bytes(result: Result) -> bytes:
    columns = dict(zip(Diagnostic._fields, zip(*result.diagnostics, strict=True), strict=True))
    parcel = pack("diagnostics", columns, rounding=asdict(result.rounding), run=asdict(result.run))
    notes, arrays = pack_rows(result.data) | result.model.pack() | parcel
    manifest = {"format": FORMAT, "version": VERSION, "written_by": __version__} | notes
    buffer = io.BytesIO()
    with zipfile.ZipFile(buffer, "w") as archive:
        archive.writestr(zipfile.ZipInfo(_MANIFEST), json.dumps(manifest, indent=1, allow_nan=False))
        for name, values in arrays.items():
            with archive.open(zipfile.ZipInfo(f"{name}.npy"), "w", force_zip64=True) as member:
                np.lib.format.write_array(member, values, allow_pickle=False)
    return buffer.getvalue()


def from_bytes(content: bytes, name: str = "The data") -> Result:
    """`name` is what errors call the source."""
    if not content.startswith(b"PK\x03\x04"[: len(content)]):
        raise DataError(f"{name} is not a saved erlangsurv fit.")
    try:
        with zipfile.ZipFile(io.BytesIO(content)) as archive:
            manifest = json.loads(archive.read(_MANIFEST)) if _MANIFEST in archive.namelist() else {}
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
        if b"PK\x05\x06" not in content[-22:]:
            raise DataError(f"{name} is damaged: it is cut short, perhaps by an interrupted copy.") from None
        raise DataError(f"{name} is damaged: {error}.") from None


def _read(archive: zipfile.ZipFile, manifest: dict[str, Any]) -> Result:
    names = [name for name in archive.namelist() if name.endswith(".npy")]
    parcel = Parcel(
        manifest, {name[:-4]: np.load(io.BytesIO(archive.read(name)), allow_pickle=False) for name in names}
    )
    data, run = unpack_rows(parcel), Run(**manifest["run"])
    model = kind_for(data).unpack(parcel, data)
    require(len(model) % run.chains == 0)
    rows = zip(*(column.tolist() for column in parcel.unpack("diagnostics", Diagnostic._fields)), strict=True)
    return Result(data, Rounding(**manifest["rounding"]), model, run, tuple(Diagnostic(*row) for row in rows))
