"""Which cohort the data make."""

from erlangsurv._input.observations import Observations
from erlangsurv._posterior.cohorts.by_covariates import ByCovariates
from erlangsurv._posterior.cohorts.by_group import ByGroup
from erlangsurv._posterior.cohorts.digested import DigestedCovariates, DigestedGroups
from erlangsurv._posterior.protocols import Cohort


def cohort_of(data: Observations) -> Cohort:
    if data.covariates is not None:
        return by_covariates(data)
    return ByGroup(data) if data.digest is None else DigestedGroups(data)


def by_covariates(data: Observations) -> ByCovariates:
    return ByCovariates(data) if data.digest is None else DigestedCovariates(data)
