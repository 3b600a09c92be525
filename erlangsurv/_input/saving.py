"""The rows of a fit, to and from the saved format."""

from erlangsurv._input.covariates import Covariates, Variable
from erlangsurv._input.observations import COLUMNS, Observations
from erlangsurv._parcel import Parcel, pack, require


def pack_rows(data: Observations) -> Parcel:
    variables = data.covariates.variables if data.covariates else {}
    described = {name: getattr(data, name) for name in ("levels", "time_name", "group_name", "unit")}
    return pack("data", {name: getattr(data, name) for name in COLUMNS}, data=described) | pack(
        "covariates",
        {i: variable.values for i, variable in enumerate(variables.values())},
        formula=data.covariates.formula if data.covariates else None,
        variables=[{"name": name, "levels": variable.levels} for name, variable in variables.items()],
    )


def unpack_rows(parcel: Parcel) -> Observations:
    notes, columns = parcel.notes, dict(zip(COLUMNS, parcel.unpack("data", COLUMNS), strict=True))
    require(*(column.shape == (columns["lower"].size,) for column in columns.values()))
    values = parcel.unpack("covariates", range(len(notes["variables"])))
    variables = {v["name"]: Variable(x, tuple(v["levels"])) for v, x in zip(notes["variables"], values, strict=True)}
    covariates = Covariates(notes["formula"], variables, columns["weight"]) if variables else None
    described = notes["data"] | {"levels": tuple(notes["data"]["levels"])}
    return Observations(**columns, **described, covariates=covariates)
