"""Beside the same model in JAGS, and a spline hazard in PyMC with nutpie. Needs rjags, PyMC and nutpie."""

import time

import numpy as np
import pandas as pd
from scipy import interpolate, stats

import erlangsurv as es
from benchmarks.common import machine, quiet_fit, show, timed
from benchmarks.efficiency import measure
from erlangsurv._sampling.convergence import ess_bulk
from erlangsurv.rbridge import from_r, to_r
from tests import problems

_STICKS = 25
_JAGS = """model {
  alpha ~ dgamma(p[1], 1 / p[2]) T(0.3, )
  theta ~ dgamma(p[3], 1 / p[4])
  rate ~ dgamma(p[5], p[6])
  place ~ dunif(0, 1)
  M <- trunc(p[7] / theta) + 1 + trunc(place * (trunc(p[8] / theta) - trunc(p[7] / theta) + 1))
  left[1] <- 1
  for (l in 1:(L - 1)) {
    v[l] ~ dbeta(1, alpha) T(, 0.999999)
    w[l] <- v[l] * left[l]
    left[l + 1] <- left[l] * (1 - v[l])
  }
  w[L] <- left[L]
  for (l in 1:L) {
    phi[l] ~ dexp(rate)
    m[l] <- min(trunc(phi[l] / theta) + 1, M)
  }
  for (i in 1:n) { z[i] ~ dcat(w) }
  for (i in 1:seen) { t[i] ~ dgamma(m[z[i]], 1 / theta) }
  for (i in (seen + 1):n) { zero[i] ~ dbern(pgamma(t[i], m[z[i]], 1 / theta)) }
}"""
_RUN_JAGS = """function(code, data, p, L, iterations) {
  known <- list(t = data$time, zero = 0 * data$time, n = nrow(data), seen = sum(data$event), p = p$p, L = L)
  start <- function(chain) list(
    .RNG.name = "base::Mersenne-Twister", .RNG.seed = chain, theta = max(data$time) / 15, alpha = 2,
    phi = seq_len(L) * max(data$time) / L, z = pmax(1, ceiling(data$time / max(data$time) * L))
  )
  model <- rjags::jags.model(textConnection(code), known, lapply(1:2, start), n.chains = 2, n.adapt = 500, quiet = TRUE)
  as.data.frame(as.matrix(rjags::coda.samples(model, c("m", "theta", "w"), iterations, progress.bar = "none")))
}"""


def jags(name: str, iterations: int = 3000) -> tuple[float, float]:
    """The smallest ESS, and that for each CPU second. JAGS needs the sticks cut off, and alpha kept off 0."""
    prior, data = problems.PRIORS[name], problems.arguments(name)["data"][["time", "event"]]
    data = to_r(data.assign(time=data["time"].clip(lower=1e-6)).sort_values("event", ascending=False))
    hyperparameters = to_r(pd.DataFrame({"p": [*prior.alpha, *prior.theta, *prior.zeta, *prior.support]}))
    from rpy2 import robjects

    start = time.process_time()
    output = robjects.r(_RUN_JAGS)(_JAGS, data, hyperparameters, _STICKS, iterations)
    seconds, draws = time.process_time() - start, from_r(output)
    theta, weight = draws[["theta"]].to_numpy(), draws.filter(like="w[").to_numpy()
    parts, watched = stats.gamma(draws.filter(like="m[").to_numpy(), scale=theta), [theta[:, 0]]
    for moment in problems.reference(name)["time"].dropna().unique():
        survival = (weight * parts.sf(moment)).sum(axis=1)
        watched += [survival, (weight * parts.pdf(moment)).sum(axis=1) / survival]
    ess = float(ess_bulk(np.reshape(watched, (len(watched), 2, -1))).min())
    return ess, ess / seconds


def nutpie_spline(data: pd.DataFrame, times: np.ndarray) -> tuple[float, float, float]:
    """Seconds to compile, seconds to sample, and the ESS reached, for a P-spline log hazard on 50 Poisson bins."""
    import nutpie
    import pymc as pm

    edges = np.linspace(0, data["time"].max(), 51)
    events = np.histogram(data["time"], edges, weights=data["event"])[0]
    exposure = np.clip(data["time"].to_numpy()[:, None] - edges[:-1], 0, edges[1]).sum(axis=0)
    basis = interpolate.BSpline.design_matrix(
        (edges[1:] + edges[:-1]) / 2, np.arange(-3, 13) * edges[-1] / 9, 3
    ).toarray()
    with pm.Model() as model:
        walk = pm.math.cumsum(pm.Normal("steps", shape=basis.shape[1]) * pm.HalfNormal("roughness", 0.5))
        level = pm.Normal("level", np.log(events.sum() / exposure.sum()), 2)
        hazard = pm.Deterministic("hazard", pm.math.exp(level + pm.math.dot(basis, walk - walk.mean())))
        pm.Poisson("events", hazard * exposure, observed=events)
    compiled, compiling = timed(nutpie.compile_pymc_model, model)
    bins, draws, ess = np.searchsorted(edges, times) - 1, 75, 0.0
    while ess < 400:
        draws *= 2
        trace, seconds = timed(nutpie.sample, compiled, draws=draws, chains=4, seed=1, progress_bar=False)
        rates = np.asarray(trace.posterior["hazard"]).transpose(2, 0, 1)
        ess = float(ess_bulk(np.concatenate([rates[bins], np.cumsum(rates, axis=0)[bins]])).min())
    return compiling, seconds, ess


def main() -> None:
    rows = []
    for name in ("bimodal", "lognormal", "liver"):
        ours, (ess, theirs) = measure(name, "auto", 80_000)[1], jags(name)
        rows.append([name, ours, theirs, ess, ours / theirs])
    columns = ["problem", "erlangsurv, ESS/s", "JAGS, ESS/s", "JAGS's ESS", "ratio"]
    show(
        f"The same model in JAGS: smallest bulk ESS for each CPU second ({machine()})",
        pd.DataFrame(rows, columns=columns),
    )
    liver, times = es.datasets.load_liver(), problems.reference("liver")["time"].dropna().unique()
    fit, seconds = timed(quiet_fit, liver, seed=1)
    curves = np.concatenate([fit.draws(name, times)[:, :, 0] for name in ("survival", "hazard")], axis=2)
    ours = ["erlangsurv, default fit", np.nan, seconds, ess_bulk(curves.transpose(2, 0, 1)).min()]
    table = pd.DataFrame([ours, ["PyMC and nutpie, P-spline", *nutpie_spline(liver, times)]])
    table.columns = ["method", "compiling each model, s", "sampling, s", "ESS reached"]
    show("The liver data: time to an ESS of 400 for S(t) and h(t)", table)


if __name__ == "__main__":
    main()
