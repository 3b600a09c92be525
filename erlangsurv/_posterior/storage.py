"""The saved format: a zip archive of one JSON manifest and plain .npy arrays. docs/format.md specifies it."""

import io
import json
import zipfile
from dataclasses import asdict
from typing import Any

import numpy as np

from erlangsurv._errors import DataError
from erlangsurv._input.covariates import Covariates, Variable
from erlangsurv._input.observations import COLUMNS, Observations
from erlangsurv._model.draws import Atoms, Draws, Mixtures
from erlangsurv._model.hyperparameters import Hyperparameters
from erlangsurv._model.rounding import Rounding
from erlangsurv._model.run import Diagnostic, Run
from erlangsurv._model.timescale import TimeScale
from erlangsurv._posterior.result import Result
from erlangsurv._version import __version__

FORMAT, VERSION = "erlangsurv-fit", 1
_MANIFEST = "erlangsurv.json"


def to_bytes(result: Result) -> bytes:
    data, draws, covariates = result.data, result.draws, result.data.covariates
    variables = covariates.variables if covariates else {}
    arrays: dict[str, Any] = {f"data/{name}": getattr(data, name) for name in COLUMNS}
    arrays |= {f"covariates/{i}": variable.values for i, variable in enumerate(variables.values())}
    arrays |= {f"prior/{name}": values for name, values in result.prior._asdict().items()}
    arrays |= {f"parameters/{name}": values for name, values in draws.parameters.items()}
    arrays |= {
        f"mixtures/{g}/{k}": v for g, mixtures in enumerate(draws.mixtures) for k, v in mixtures._asdict().items()
    }
    arrays |= {f"atoms/{name}": values for name, values in (draws.atoms._asdict() if draws.atoms else {}).items()}
    columns = zip(Diagnostic._fields, zip(*result.diagnostics, strict=True), strict=True)
    arrays |= {f"diagnostics/{name}": values for name, values in columns}
    manifest = {
        "format": FORMAT,
        "version": VERSION,
        "written_by": __version__,
        "data": {name: getattr(data, name) for name in ("levels", "time_name", "group_name", "unit")},
        "formula": covariates.formula if covariates else None,
        "variables": [{"name": name, "levels": variable.levels} for name, variable in variables.items()],
        "parameters": list(draws.parameters),
        "rounding": asdict(result.rounding),
        "scale": asdict(result.scale),
        "run": asdict(result.run),
    }
    buffer = io.BytesIO()
    with zipfile.ZipFile(buffer, "w") as archive:
        archive.writestr(zipfile.ZipInfo(_MANIFEST), json.dumps(manifest, indent=1, allow_nan=False))
        for name, values in arrays.items():
            with archive.open(zipfile.ZipInfo(f"{name}.npy"), "w", force_zip64=True) as member:
                np.lib.format.write_array(member, np.asarray(values), allow_pickle=False)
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
            return _checked(_read(archive, manifest))
    except DataError:
        raise
    except Exception as error:
        if b"PK\x05\x06" not in content[-22:]:
            raise DataError(f"{name} is damaged: it is cut short, perhaps by an interrupted copy.") from None
        raise DataError(f"{name} is damaged: {error}.") from None


def _read(archive: zipfile.ZipFile, manifest: dict[str, Any]) -> Result:
    def arrays(folder: str, names: Any) -> list[Any]:
        return [np.load(io.BytesIO(archive.read(f"{folder}/{name}.npy")), allow_pickle=False) for name in names]

    columns = dict(zip(COLUMNS, arrays("data", COLUMNS), strict=True))
    values = arrays("covariates", range(len(manifest["variables"])))
    variables = {v["name"]: Variable(x, tuple(v["levels"])) for v, x in zip(manifest["variables"], values, strict=True)}
    covariates = Covariates(manifest["formula"], variables, columns["weight"]) if variables else None
    described = manifest["data"] | {"levels": tuple(manifest["data"]["levels"])}
    data = Observations(**columns, **described, covariates=covariates)
    prior = Hyperparameters(*arrays("prior", Hyperparameters._fields))
    draws = Draws(
        dict(zip(manifest["parameters"], arrays("parameters", manifest["parameters"]), strict=True)),
        tuple(Mixtures(*arrays(f"mixtures/{g}", Mixtures._fields)) for g in range(0 if variables else data.n_groups)),
        Atoms(*arrays("atoms", Atoms._fields)) if variables else None,
    )
    diagnostics = zip(*(column.tolist() for column in arrays("diagnostics", Diagnostic._fields)), strict=True)
    return Result(
        data,
        Rounding(**manifest["rounding"]),
        TimeScale(**manifest["scale"]),
        prior._replace(sigma_df=float(prior.sigma_df)),
        draws,
        Run(**manifest["run"]),
        tuple(Diagnostic(*row) for row in diagnostics),
    )


def _checked(result: Result) -> Result:
    """The kernels do not check their indices, so the arrays must agree before they see them."""
    draws, data, count = result.draws, result.data, len(result.draws)
    sound: Any = (
        count > 0 and count % result.run.chains == 0 and all(len(v) == count for v in draws.parameters.values())
    )
    sound &= all(getattr(data, name).shape == (len(data),) for name in COLUMNS) and bool(
        (draws.parameters["M"] >= 1).all()
    )
    parts: list[Mixtures | Atoms] = [draws.atoms] if draws.atoms else list(draws.mixtures)
    for ragged in parts:
        sound &= ragged.offsets.shape == (count + 1,) and ragged.offsets[0] == 0 and (np.diff(ragged.offsets) > 0).all()
        sound &= ragged.weight.shape == (ragged.offsets[-1],)
    for mixtures in draws.mixtures:
        sound &= mixtures.shape.shape == mixtures.weight.shape and mixtures.shape.min() >= 1
        sound &= mixtures.theta.shape == (count,) and (mixtures.theta > 0).all()
    if draws.atoms and data.covariates:
        slopes = data.covariates.design.shape[1]
        sound &= draws.atoms.beta.shape == (draws.atoms.weight.size, slopes + 1)
        sound &= draws.parameters["gamma"].shape == (count, slopes)
    if not sound:
        raise ValueError("its arrays do not fit together")
    return result
