"""Gross errors in single values.

An outlier is a value that is far likelier to be an error than to be noise, given how heavy the tails of
this study's noise are, and that stands alone: a jump or an unusual subject has its neighbours with it.
"""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np
from scipy import special

from edyn_core.base.arrays import Bools, Floats, sample_rows
from edyn_core.data.diagnostics import MISSING_CODES
from edyn_core.data.observations import Observations
from edyn_core.data.renaming import cached_for_any_name
from edyn_core.data.skew import is_long_tailed_from_zero, standardised
from edyn_core.errors import DataError
from edyn_core.estimation.contract import Estimate
from edyn_core.estimation.design import Window, sorted_by_mean, subsample
from edyn_core.estimation.linalg import one_blas_thread
from edyn_core.estimation.model import MAX_K, Model
from edyn_core.estimation.registry import estimator_of
from edyn_core.estimation.sampling import in_window
from edyn_core.estimation.splines import basis
from edyn_core.inference.residuals import SUSPECT, Residuals, residuals

# Flexible enough for a growth spurt. Only predictions are wanted of this fit, so it is not tuned.
_MODEL = Model(method="likelihood", noise="constant", basis_size=14, smoothness=0, k=MAX_K)
_TRAINING = 400  # subjects for that fit: a limit on time
# What follows are rules of thumb. benchmarks/findings.py measures what they catch, and what wrongly.
_DEGREES_OF_FREEDOM = (2, 3, 5, 8, 15, 40)  # of the t distributions that the noise may follow
_OUTLIER_SIZE = 5.0  # errors are taken to be Cauchy, on this many times the scale on which the values differ
_COMMONEST = 0.05  # what happens more often than this is a feature of the data
_FEW_STEPS = 12  # distinct values, up to which a scale has few steps
_USUAL_STEP = 0.005  # of the rows: on such a scale, a value that has so many is one of its steps
_ODDS = 10  # for an error against noise
_GROSS = 1.0  # standard deviations of all values at that time; a smaller error does little harm
_ABSURD = 8.0  # of the same: so large an error outweighs all else, however heavy the tails of the noise are
_ALONE = 1 / 3  # of its residual: how far an outlier stands out from each neighbour
_COINCIDENCE = 0.01  # the chance below which pairs of unlikely values are no coincidence
_LEVELS = 2.5  # standard deviations: beyond them the size of the noise is not extrapolated
_NOISE_SPLINES = 5  # by which the size of the noise may change over time
_SIZE_FLOOR = 0.2  # of the mean size of a residual: what is added before its logarithm is taken
_FEWEST_JUMPS = 3  # to be common; and they must number a third of the outliers at the subjects' ends
_LIKE_JUMP = 1.5  # times the largest jump: up to this size an outlier at an end may be one too
_START_SHARE = 0.01  # of errors, from which the EM algorithm starts
_MEDIAN_SIZE = 0.7  # the median of |t|, roughly: it is 0.67 for a normal variable
_EM_STEPS = 12  # a limit on time; only the scale and the share are fitted


@dataclass(frozen=True, eq=False)
class Tail:
    """Standardised residuals of one sign: a t variable times `scale` or, for a `share` of them, errors."""

    df: float  # degrees of freedom
    scale: float
    share: float

    @classmethod
    def of(cls, z: Floats, error_density: Floats) -> Self:
        """Fit the mixture by maximum likelihood. `error_density` is that of each z, were it an error."""
        scale = float(np.median(np.abs(z))) / _MEDIAN_SIZE + 1e-9
        fits = [cls(df, scale, _START_SHARE) for df in _DEGREES_OF_FREEDOM]
        for _ in range(_EM_STEPS):
            fits = [fit._em_step(z, error_density) for fit in fits]
        return max(fits, key=lambda fit: np.log(fit._noise_density(z) + fit.share * error_density).sum())

    def rules_out(self, z: Floats, error_density: Floats) -> Bools:
        """Return which of the residuals are far likelier to be errors than noise."""
        likely = self._chance_of_error(z, error_density) > _ODDS / (1 + _ODDS)
        return likely & (np.abs(z) > SUSPECT * self.scale)

    def _chance_of_error(self, z: Floats, error_density: Floats) -> Floats:
        return self.share * error_density / (self.share * error_density + self._noise_density(z))

    def _noise_density(self, z: Floats) -> Floats:
        """Return the t density at z, times the share of the values that are no errors."""
        height = (1 - self.share) / (self.scale * np.sqrt(self.df) * special.beta(0.5, self.df / 2))
        return np.asarray(height * (1 + (z / self.scale) ** 2 / self.df) ** (-(self.df + 1) / 2))

    def _em_step(self, z: Floats, error_density: Floats) -> Self:
        error = self._chance_of_error(z, error_density)
        weights = (1 - error) / (self.df + (z / self.scale) ** 2)
        scale = float(np.sqrt(weights @ z**2 / weights.sum())) + 1e-9
        return replace(self, scale=scale, share=min(float(error.sum() + 1) / len(z), _COMMONEST))


@dataclass(frozen=True, eq=False)
class Screen:
    """What one study's values are like. It can judge that study's observations, and new ones."""

    model: Estimate
    shift: float | None  # it judges log(value + shift), or the values themselves if there is none
    usual: Floats  # the values of a scale with few steps, such as yes and no: none is an outlier
    noise_size: Floats  # coefficients of `_covariates` for the log of a residual's size
    below: Tail  # each side has its own, since noise is often skewed
    above: Tail

    def __call__(self, data: Observations) -> Bools:
        return np.asarray(np.isfinite(self.expected(data)))

    @one_blas_thread()
    def expected(self, data: Observations) -> Floats:
        """Return what was expected in the place of each outlier, and NaN for every other observation."""
        expected = np.full(len(data.time), np.nan)
        judged = self._can_judge(data)
        if not judged.any():
            return expected
        data = _on_scale(data if judged.all() else data.keep(judged), self.shift)
        left_out = residuals(self.model.components, self.model.noise_var, data)
        outlier = _alone(self.model, data, left_out, self._unlikely(data, left_out))
        predicted = (data.value - left_out.value)[outlier]
        if self.shift is not None:
            predicted = np.exp(predicted) - self.shift
        expected[np.flatnonzero(judged)[outlier]] = predicted
        return expected

    def _can_judge(self, data: Observations) -> Bools:
        t = self.model.components.t
        judged = (data.time >= t[0]) & (data.time <= t[-1])
        if self.shift is not None:
            judged &= data.value + self.shift > 0
        if data.censored is not None:
            judged &= data.censored == 0
        return np.asarray(judged)

    def _unlikely(self, data: Observations, left_out: Residuals) -> Bools:
        """Return which values are grossly off their prediction, and too far off to be noise."""
        spread = _spread(self.model, data)
        far = np.flatnonzero((np.abs(left_out.value) > _GROSS * spread) & ~np.isin(data.value, self.usual))
        residual = left_out.value[far]
        covariates = _covariates(self.model, data.time[far], data.value[far] - residual)
        sd = left_out.sd[far] * np.exp(covariates @ self.noise_size)
        z = residual / sd
        density = _error_density(residual, sd, spread[far])
        ruled_out = np.where(z < 0, self.below.rules_out(z, density), self.above.rules_out(z, density))
        unlikely = np.zeros(len(data.time), dtype=bool)
        unlikely[far] = ruled_out | (np.abs(residual) > _ABSURD * spread[far])
        return unlikely


@cached_for_any_name
@one_blas_thread()
def screen_for(data: Observations, window: Window) -> Screen | None:
    """Return the screen, or None if the data are too few or too plain to tell any value from the rest."""
    try:
        sample = subsample(sorted_by_mean(in_window(data, window)))
        if sample.censored is not None:
            sample = sample.keep(sample.censored == 0)
        shift = _shift(sample)
        if shift == 0:
            sample = sample.keep(sample.value > 0)
        sample = _on_scale(sample, shift)
        model, left_out, suspect = _fit_without_suspects(sample, window)
    except DataError:
        return None
    covariates = _covariates(model, sample.time, sample.value - left_out.value)
    noise_size = _noise_size(covariates, left_out.value / left_out.sd, suspect)
    sd = left_out.sd * np.exp(covariates @ noise_size)
    z = left_out.value / sd
    density = _error_density(left_out.value, sd, _spread(model, sample))
    low, high = z <= np.median(z), z >= np.median(z)
    return Screen(
        model=model,
        shift=shift,
        usual=_usual_values(sample.value),
        noise_size=noise_size,
        below=Tail.of(z[low], density[low]),
        above=Tail.of(z[high], density[high]),
    )


def _fit_without_suspects(data: Observations, window: Window) -> tuple[Estimate, Residuals, Bools]:
    """Return a fit to some of the subjects, the residuals of all rows from it, and which rows are suspect."""
    suspect = np.abs(standardised(data.time, data.value)) > SUSPECT
    training = np.isin(data.owner, sample_rows(len(data.subjects), _TRAINING))
    for _ in range(2):  # the first fit may include outliers that look ordinary among all subjects
        rows = in_window(data.keep(training & ~suspect), window)
        model = estimator_of(_MODEL).estimate(rows, _MODEL.replace(window=window))
        left_out = residuals(model.components, model.noise_var, data)
        if not (left_out.suspect & training & ~suspect).any():
            break
        suspect = left_out.suspect
    return model, left_out, suspect


def _noise_size(covariates: Floats, z: Floats, suspect: Bools) -> Floats:
    """Return the coefficients of a ridge regression of log |z| on the covariates."""
    # In logs no residual has much say; the floor keeps those near zero from having it instead.
    sizes = np.log(np.abs(z) + _SIZE_FLOOR * np.abs(z[~suspect]).mean() + 1e-12)
    ridge = np.eye(covariates.shape[1])
    return np.asarray(
        np.linalg.solve(covariates.T @ covariates + ridge, covariates.T @ (sizes - sizes.mean()))
    )


def _usual_values(values: Floats) -> Floats:
    """Return the values that occur too often to be errors."""
    distinct, counts = np.unique(values, return_counts=True)
    share = _USUAL_STEP if len(distinct) <= _FEW_STEPS else _COMMONEST
    return distinct[(counts > share * len(values)) & (counts > 2)]


def _shift(data: Observations) -> float | None:
    """Return what to add before taking logarithms, or None if the values are judged as they are.

    Skewed values are judged in proportion. With many zeros a small value is added first: to counts, 1.
    """
    if is_long_tailed_from_zero(data.value):
        return float(np.quantile(data.value[data.value > 0], 0.1))
    return 0.0 if data.skewed else None


def _on_scale(data: Observations, shift: float | None) -> Observations:
    return data if shift is None else replace(data, value=np.log(data.value + shift))


def _spread(model: Estimate, data: Observations) -> Floats:
    """Return, at the time of each row, the standard deviation of all subjects' values."""
    return np.sqrt(np.interp(data.time, model.components.t, model.components.var_x) + model.noise_var)


def _covariates(model: Estimate, time: Floats, predicted: Floats) -> Floats:
    """Return what the size of the noise may depend on: the time, and the subject's predicted level."""
    curves, t = model.components, model.components.t
    sd = np.sqrt(np.interp(time, t, curves.var_x) + model.noise_var)
    level = (predicted - np.interp(time, t, curves.mean)) / sd
    splines = basis(_NOISE_SPLINES, (time - t[0]) / (t[-1] - t[0]))
    return np.column_stack([splines, np.clip(level, -_LEVELS, _LEVELS)])


def _error_density(residual: Floats, sd: Floats, spread: Floats) -> Floats:
    """Return the density of residual / sd, were the value an error."""
    size = _OUTLIER_SIZE * spread
    return np.asarray(sd / (np.pi * size * (1 + (residual / size) ** 2)))


def _alone(model: Estimate, data: Observations, left_out: Residuals, unlikely: Bools) -> Bools:
    """Return those of the unlikely values that no neighbour bears out."""
    residual = left_out.value
    with_earlier, with_later = _borne_out(model, data, residual, unlikely)
    outlier = unlikely & ~with_earlier & ~with_later
    coinciding = _coinciding(data, unlikely, outlier)
    outlier |= coinciding

    # A jump just before a subject's last value, or after its first, looks like an outlier. It is taken for
    # a jump if jumps of that size are common among the values that can be told apart.
    same_subject = np.diff(data.owner) == 0
    has_earlier, has_later = np.append(False, same_subject), np.append(same_subject, False)
    after_jump = has_earlier & ~with_earlier & with_later
    before_jump = has_later & with_earlier & ~with_later
    jumps = np.abs(residual[unlikely & ~coinciding & (after_jump | before_jump)])
    at_end = outlier & ~(has_earlier & has_later)
    if len(jumps) >= max(_FEWEST_JUMPS, at_end.sum() / 3):
        outlier &= ~(at_end & (np.abs(residual) <= _LIKE_JUMP * jumps.max()))
    return np.asarray(outlier)


def _borne_out(model: Estimate, data: Observations, residual: Floats, unlikely: Bools) -> tuple[Bools, Bools]:
    """Return for each row whether it hardly stands out from the row before, and whether from the next."""
    # One code for missing does not bear out another, and nor does a value that was carried forward.
    code = unlikely & np.isin(data.value, (0, *MISSING_CODES))
    carried_forward = unlikely[1:] & unlikely[:-1] & (np.diff(data.value) == 0)
    witness = (np.diff(data.owner) == 0) & ~(code[1:] & code[:-1]) & ~carried_forward
    step = np.diff(model.components.deviations(data))
    with_earlier = np.append(False, witness & (step * residual[1:] < _ALONE * residual[1:] ** 2))
    with_later = np.append(witness & (-step * residual[:-1] < _ALONE * residual[:-1] ** 2), False)
    return with_earlier, with_later


def _coinciding(data: Observations, unlikely: Bools, outlier: Bools) -> Bools:
    """Return the rows in pairs of unlikely values, if there are no more such pairs than chance would make.

    Where outliers are common, two fall side by side now and then, and bear each other out.
    """
    paired = unlikely[1:] & unlikely[:-1] & (np.diff(data.owner) == 0)
    in_longer_run = np.append(False, paired[:-1]) | np.append(paired[1:], False)
    both_known = outlier[1:] & outlier[:-1]
    paired &= ~in_longer_run & ~both_known & (data.counts > 2)[data.owner[1:]]
    expected_pairs = outlier.sum() ** 2 / len(outlier)
    if paired.any() and special.pdtrc(paired.sum() - 1, expected_pairs) > _COINCIDENCE:
        return np.asarray(np.append(paired, False) | np.append(False, paired))
    return np.zeros_like(outlier)
