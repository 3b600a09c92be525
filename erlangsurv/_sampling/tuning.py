"""The numbers that tune the samplers, each with its evidence. `plans.py` turns them into a plan for a problem.

They decide how fast a chain mixes, how long it may run, and which power and scales "auto" chooses. None changes the
posterior of a given model beyond the stated tolerances. "Unmeasured" means that no comparison with another value is on
record: the benchmarks of docs/performance.md only show that this one serves.

No module with a kernel imports this one, so an edit here compiles nothing. The sizes of a move's steps are part of the
move, and stand beside its acceptance ratio.
"""

from erlangsurv._sampling.moves import DdpMoves, GroupMoves

# ---- Every run

# A run that is extended discards this share of its start, besides the warm-up. Unmeasured.
DISCARDED_SHARE = 0.15
# A stage aims at this multiple of the length that the diagnostics ask for. It lengthens the run by a factor within the
# bounds, unless its plan has others. Unmeasured.
EXTENSION_MARGIN, GROWTH = 1.2, (1.4, 2.5)
# Warm-up stops once it has used this share of the budget of work. Unmeasured.
WARMUP_WORK_SHARE = 0.3

# ---- One sample and groups: the moves

# Balanced on the five reference problems of benchmarks.efficiency, where two groups get 1.2 to 1.4 times the first
# release's effective draws a second. The single counts are unmeasured.
ONE_SAMPLE_MOVES = GroupMoves(refresh=1, split_or_merge=10, reweight=4, relocate=4, rebin=2, hop=2)
GROUP_MOVES = GroupMoves(refresh=1, split_or_merge=12, reweight=8, relocate=4, jump=1, rebin=1, hop=2)
MOST_SWAPS = 6
# With fine scales theta matters less, and placing atoms more. Every set of benchmarks.sharp converges with these.
FINE_SCALE_MOVES = GroupMoves(refresh=1, split_or_merge=12, reweight=6, relocate=6, jump=4, stretch=1, rebin=2)
FINE_SCALE_SWAPS = 3
# Past each of these numbers of rows, a sweep has one more round among the lighter atoms. Without them,
# sharp features take 1.7 times as long (benchmarks.special_cases).
LIGHT_ROUND_ROWS = (1500, 5000, 20_000)
# Rows in a group from which theta and the atoms are also stretched together. Unmeasured.
STRETCH_ROWS = 300
# Rows in a group from which tempered chains add the joint moves. They save time from about 10,000 rows, tenfold at
# 50,000, and double it on three real sets of 3,000 to 8,000 (benchmarks.special_cases).
JOINT_ROWS = 1000
JOINT_MOVES = {"joint_birth_or_death": 1, "joint_rebin": 1, "joint_hop": 1}
# Rows in a group from which joint moves replace the cheap moves on theta. At 100,000 rows the cheap ones converged
# sooner on three of four data sets, and at a million they take 1.6 times as long (benchmarks.special_cases).
ONLY_JOINT_ROWS = 150_000
ONLY_JOINT_MOVES = {"rebin": 0, "hop": 0, "joint_nudge": 1, "joint_birth_or_death": 2, "joint_rebin": 4, "joint_hop": 1}

# ---- One sample and groups: parallel tempering

# Rows in a group, on average, above which theta has separated modes and a run is tempered from its start. With fine
# scales that pays only above the number of events in a group. Both were seen in trials whose figures are not on record.
TEMPERED_ROWS = 1500
TEMPERED_FINE_EVENTS = 5000
# A small sample with more groups than this is never tempered. Unmeasured.
MOST_TEMPERED_GROUPS = 4
# For one group, without and with only joint moves. Unmeasured.
INVERSE_TEMPERATURES = (1.0, 0.6, 0.3, 0.13)
CLOSE_INVERSE_TEMPERATURES = (1.0, 0.72, 0.5, 0.33, 0.2)
# Tempered chains, and a regression's baseline, take the cheap moves of a sample of at most so many rows. Unmeasured.
MOST_ROWS_FOR_MOVES = 5000

# ---- One sample and groups: the length of a run, for each chain

# Sweeps of warm-up, and before the first look at convergence. Unmeasured. The three real sets of benchmarks.scale
# converge at the first look.
PLAIN_WARMUP, TEMPERED_WARMUP, ONLY_JOINT_WARMUP = 1000, 2000, 2500
PLAIN_FIRST_STAGE, TEMPERED_FIRST_STAGE = 4000, 3000
# The least and the most that a stage lengthens a long run. Unmeasured.
LONG_RUN_GROWTH = (1.25, 2.0)
# Budgets of work, in about nanoseconds: a plain run before a tempered restart, any other run, and one that looks able
# to converge. They are limits on the user's wait, and not measured optima. So are the budgets of sweeps.
TRIAL_WORK, WORK, MOST_WORK = 2.5e9, 9e9, 26e9
TRIAL_SWEEPS, PLAIN_SWEEPS, TEMPERED_SWEEPS = 100_000, 300_000, 200_000
# Samples with so many rows always get the most work. They are slow but mostly converge: three of the four samples of a
# million rows in benchmarks.scale do.
LARGE_SAMPLE = 100_000

# ---- Compression of the likelihood

# The standard deviation over draws of the compressed log likelihood less the exact one. It moves no posterior mean by
# more than this share of its standard deviation.
COMPRESSION_TOLERANCE = 0.02
# A life table makes about four times as many terms (benchmarks.long_term), and halving the error costs far more.
LIFE_TABLE_TOLERANCE = 3 * COMPRESSION_TOLERANCE
# The first number of panels, at so many rows in a group. It grows as their eighth root, because a four-point Gauss
# rule's error falls with the eighth power of the panel's width. Every fit checks the result.
FIRST_PANELS, FIRST_PANELS_ROWS = 8, 300
# With so many, no mixture of one scale is narrow enough to fit the nodes in place of the data.
MOST_FIRST_PANELS = 20
# Panels for one to four scales. Unmeasured.
PANELS_BY_SCALES = (0, 12, 20, 40)
# Coarsening stops at the first, and past the second the terms are exact. Unmeasured.
FEWEST_PANELS, MOST_PANELS = 12, 200
# Draws on which the error is measured. Their standard deviation is then known to about 15%.
CHECKED_DRAWS = 24

# ---- Choosing the power of time and the number of scales

# The candidates, outwards from 1. docs/validation.md has the accuracy of the whole choice, but not of each threshold.
LOWER_POWERS = (0.75, 0.5, 1 / 3, 0.25, 0.125)
HIGHER_POWERS = (1.5, 2.0, 3.0, 4.0, 6.0, 8.0)
# The gain in log evidence, in units of log n, that another power needs over 1, and fine scales over one scale. With
# these the five reference problems keep the power 1 (tests/sampling/test_reference.py).
POWER_MARGIN, SCALES_MARGIN = 1.3, 0.5
# Of the powers within this many margins of the best, the one nearest 1 wins. Unmeasured.
POWER_TIE = 1 / 3
# Further margins that fine scales need where they would have to be tempered, which is very slow. Unmeasured.
TEMPERED_SCALES_MARGINS = 10
# Shares of the follow-up. With a pilot's theta under the first, the fit would reach theta's floor of 1/650. Under the
# second, the curves ripple and sweeps are slow. Unmeasured.
SMALLEST_THETA, SMALL_THETA = 1 / 200, 1 / 100
# A fine component's standard deviation, over the width of the early events' intervals, is at least this. Unmeasured.
NARROWEST_COMPONENT = 0.3
# With fewer events, or fewer distinct times of events, nothing is chosen. Unmeasured.
FEWEST_EVENTS, FEWEST_EVENT_TIMES = 10, 3
# A pilot's warm-up, its most sweeps, its budget of work, and its share of the fine scales' panels. Unmeasured.
PILOT_WARMUP, PILOT_SWEEPS, PILOT_WORK, PILOT_PANEL_SHARE = 300, 1000, 4e8, 0.6
# A pilot's tempered likelihood is worth at most so many rows. Unmeasured.
PILOT_MOST_ROWS = 30_000
# From so many rows, an untempered pilot checks a choice of one scale. Without it, SurvSet's UnempDur takes over ten
# times as long (benchmarks.special_cases).
UNTEMPERED_PILOT_ROWS = 1500

# ---- The hazard regression with a mixture as its baseline

# Events in a stratum, on average and for each scale, above which the baseline is tempered. On two simulated
# sets of 5,000 rows, tempering gave 8 and 14 times the effective draws a CPU second. The threshold is unmeasured.
HAZARD_TEMPERED_EVENTS = 1000
# The replicas see typical exposures and not the current ones, so even the coldest is a little flatter. Unmeasured.
COLDEST_REPLICA = 0.85
# Iterations of warm-up that move the baseline alone, those that follow, the first stage, and the most. Unmeasured.
HAZARD_INITIAL, HAZARD_WARMUP, HAZARD_FIRST_STAGE, HAZARD_ITERATIONS = 10, 150, 1000, 100_000
HAZARD_GROWTH = (1.3, 2.5)
# Budgets of work, as for groups, which always allow this many iterations' passes over the rows.
HAZARD_TRIAL_WORK, HAZARD_WORK, HAZARD_FEWEST_ITERATIONS = 2.5e9, 10e9, 3000
# Blocks of coefficients for each redraw in an iteration. Unmeasured.
BLOCKS_FOR_A_REDRAW = 40
# The work of a sweep for each of its terms, and how many times more a tempered one counts. An iteration has as many
# sweeps as cost what its passes over the rows do, within these bounds. Unmeasured.
SWEEP_WORK_FOR_A_TERM, TEMPERED_SWEEP_FACTOR = 250.0, 40
PLAIN_BASELINE_SWEEPS, TEMPERED_BASELINE_SWEEPS = (4, 12), (3, 12)
# The standard deviation of the quadrature's error in the log likelihood. It is spread over dozens of coefficients, and
# so moves each far less. The grids are doubled at most so many times to meet it.
QUADRATURE_TOLERANCE, QUADRATURE_REFINEMENTS, QUADRATURE_CHECKED_DRAWS = 0.08, 2, 16
# Cells of time for effects that vary: so many, times the largest (events / first)^second, within the bounds. With the
# first pair alone, 100,000 rows missed the tolerance, and the restart doubled the cost of every pass.
CELLS, CELL_GROWTH, CELL_BOUNDS = 32, ((300, 0.2), (1100, 1 / 3)), (24, 128)
NODES_FOR_A_PANEL = 4
# An interval weighs at least the first share in the baseline's proposals, and fully from the second. With full weights,
# the true survival lay below every draw in 75 of 2,000 replicates, where 40 is expected. The shares are unmeasured.
LEAST_INTERVAL_SHARE, WHOLE_INTERVAL_SHARE = 0.02, 0.9
# The hazard added where an exact event's term is linearised, in about the baseline's standard errors, and the share of
# the follow-up under which a piece counts as an instant. Without it, one small sample in 25 with a cure and a life
# table froze with theta at its floor. Added to wider intervals too, it failed calibration.
ADDED_HAZARD, INSTANT = 6.0, 2e-4
# The search for the mode: its rounds, a round's sweeps and Newton steps, and the longest step. Unmeasured.
MODE_ROUNDS, MODE_SWEEPS, NEWTON_STEPS, LONGEST_NEWTON_STEP = 5, 150, 4, 3.0
# It goes on for up to so many rounds while one moves a coefficient by this much. Without that the chains did not mix on
# SurvSet's grace, where one covariate nearly gives the time of death.
MOST_MODE_ROUNDS, MODE_TOLERANCE = 30, 0.12
# A mixture follows any shape while survival is not tiny, so an offset holds the baseline's cumulative hazard near this.
LARGEST_CUMULATIVE_HAZARD = 4.0

# ---- The smooth baseline

# Sweeps of warm-up, which only adapt two rates, and each chain's budget of work. Unmeasured.
SMOOTH_WARMUP, SMOOTH_WORK = 60, 1.5e10
# The scales move in every so many sweeps, and so does the setting of a regression with one baseline and no periods. On
# ten of the sets of benchmarks.hazard_prediction, a setting in every fourth saved 5% on eight and cost 60% on two.
SCALES_EVERY = 2
# Settings are proposed by their approximate posterior to this power, so that the proposal has the heavier tails. On the
# twelve sets of benchmarks.hazard_prediction, 40% to 80% are accepted.
SETTING_FLATTENING = 0.85
# With more coefficients of covariates than this, bends and departures stay out of the Hamiltonian steps. On six of
# those sets, with 40 to 115, leaving them out saved under 30% of the time and cost more in effective draws. On the
# mixture, with about 170, it nearly doubled the time (prostate and LeukSurv, two seeds each).
MOST_JOINT_COEFFICIENTS = 400
# With over four times this many rows, the mode is first sought with this many events and as many others. Unmeasured.
SMOOTH_PILOT_ROWS = 6000
# The sd of the quadrature's error in the log likelihood: an error of a few per cent in the information.
SMOOTH_QUADRATURE_TOLERANCE = 0.15
# The same for the error of single precision, which grows with the events. It is under 1e-4 on the twelve sets.
SINGLE_PRECISION_TOLERANCE = 0.02
# The surrogate is tried where a look at the likelihood costs over this many nanoseconds, which is some 5,000 rows. Its
# error is measured on so many draws. It is tried with no row exact, and then with each of these numbers of them.
COSTLY_LIKELIHOOD, SURROGATE_CHECKS, SURROGATE_EXACT_ROWS = 50_000, 32, (1500, 12_000)
# A skew of this size in one contrast, as from some twenty events, moves the ends of its 95% interval by a tenth of its
# sd. So does the Monte Carlo error at an effective sample size of 700.
SURROGATE_TOLERANCE = 0.12

# ---- The linear DDP

# Unmeasured, one by one. With them GBSG2 converges for 8 seeds of 8 (benchmarks.regression_speed).
DDP_MOVES = DdpMoves(refresh=1, split_or_merge=48, reweight=48, relocate=24, score=1, stretch=1, rebin=3, hop=1)
DDP_RELOCATIONS_FOR_A_SLOPE, DDP_SLOPES_FOR_A_SPREAD, DDP_SLOPES_FOR_A_TRADE, DDP_DILUTIONS = 2, 5, 10, 2
# Its sweeps are costly, so convergence is looked at often. Unmeasured.
DDP_WARMUP, DDP_FIRST_STAGE, DDP_GROWTH = 1000, 2000, (1.15, 1.5)
# Limits on the wait. The most sweeps are for up to so many distinct rows, and fall in proportion beyond that.
DDP_WORK, DDP_MOST_WORK = 22e9, 45e9
DDP_SWEEPS, DDP_SWEEPS_ROWS, DDP_FEWEST_SWEEPS = 100_000, 1000, 5000

# ---- The urn

# It is for comparison with the paper, and has a budget of sweeps alone. Unmeasured.
URN_WARMUP, URN_FIRST_STAGE, URN_SWEEPS = 5000, 20_000, 200_000
