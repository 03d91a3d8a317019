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
from edyn_core.estimation.sampling import within
from edyn_core.estimation.splines import basis
from edyn_core.inference.residuals import SUSPECT, Residuals, residuals

# Flexible enough for a growth spurt. Only predictions are wanted of this fit, so it is not tuned.
_MODEL = Model(method="likelihood", noise="constant", basis_size=14, smoothness=0, k=MAX_K)
_TRAINING = 400  # subjects for that fit: a limit on time
# What follows are rules of thumb. benchmarks/findings.py measures what they catch, and what wrongly.
_DEGREES_OF_FREEDOM = (2, 3, 5, 8, 15, 40)  # of the t distributions that the noise may follow
_OUTLIER_SIZE = 5.0  # errors are taken to be Cauchy, on this many times the scale on which the values differ
_COMMONEST = 0.05  # what happens more often than this is a feature of the data
_STEPS, _USUAL_STEP = 12, 0.005  # on a scale of so few values, what has this share of the rows is one of them
_ODDS = 10  # for an error against noise
_GROSS = 1.0  # standard deviations of all values at that time; a smaller error does little harm
_ABSURD = 8.0  # of the same: so large an error outweighs all else, however heavy the tails of the noise are
_ALONE = 1 / 3  # of its residual: how far an outlier stands out from each neighbour
_COINCIDENCE = 0.01  # the chance below which pairs of unlikely values are no coincidence
_LEVELS = 2.5  # standard deviations: beyond them the size of the noise is not extrapolated
_EM_STEPS = 12  # a limit on time; only the scale and the share are fitted


@dataclass(frozen=True, eq=False)
class Tail:
    """Standardised residuals of one sign: a t variable times `scale` or, for a `share` of them, errors."""

    df: float  # degrees of freedom
    scale: float
    share: float

    @classmethod
    def of(cls, z: Floats, error_density: Floats) -> Self:
        """By maximum likelihood. `error_density` is that of each z, were it an error."""
        fits = [cls(df, float(np.median(np.abs(z))) / 0.7 + 1e-9, 0.01) for df in _DEGREES_OF_FREEDOM]
        for _ in range(_EM_STEPS):
            fits = [fit._improved(z, error_density) for fit in fits]
        return max(fits, key=lambda fit: np.log(fit._noise(z) + fit.share * error_density).sum())

    def rules_out(self, z: Floats, error_density: Floats) -> Bools:
        likely = self._chance_of_error(z, error_density) > _ODDS / (1 + _ODDS)
        return likely & (np.abs(z) > SUSPECT * self.scale)

    def _chance_of_error(self, z: Floats, error_density: Floats) -> Floats:
        return self.share * error_density / (self.share * error_density + self._noise(z))

    def _noise(self, z: Floats) -> Floats:
        height = (1 - self.share) / (self.scale * np.sqrt(self.df) * special.beta(0.5, self.df / 2))
        return np.asarray(height * (1 + (z / self.scale) ** 2 / self.df) ** (-(self.df + 1) / 2))

    def _improved(self, z: Floats, error_density: Floats) -> Self:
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
    tails: tuple[Tail, Tail]  # below and above, since noise is often skewed

    def __call__(self, data: Observations) -> Bools:
        return np.asarray(np.isfinite(self.expected(data)))

    @one_blas_thread()
    def expected(self, data: Observations) -> Floats:
        """What was expected in the place of each outlier; NaN for every other observation."""
        t, found = self.model.components.t, np.full(len(data.time), np.nan)
        judged = (data.time >= t[0]) & (data.time <= t[-1])
        if self.shift is not None:
            judged &= data.value + self.shift > 0
        if data.censored is not None:
            judged &= data.censored == 0
        if not judged.any():
            return found
        data = _on_scale(data if judged.all() else data.keep(judged), self.shift)
        left_out = residuals(self.model.components, self.model.noise_var, data)
        spread = _spread(self.model, data)
        far = np.flatnonzero((np.abs(left_out.value) > _GROSS * spread) & ~np.isin(data.value, self.usual))
        time, residual, centre = data.time[far], left_out.value[far], (data.value - left_out.value)[far]
        sd = left_out.sd[far] * np.exp(_covariates(self.model, time, centre) @ self.noise_size)
        z, density = residual / sd, _error_density(residual, sd, spread[far])
        unlikely = np.zeros(len(data.time), dtype=bool)
        unlikely[far] = np.where(z < 0, *(tail.rules_out(z, density) for tail in self.tails))
        unlikely[far] |= np.abs(residual) > _ABSURD * spread[far]
        outlier = _alone(self.model, data, left_out, unlikely)
        centres = (data.value - left_out.value)[outlier]
        found[np.flatnonzero(judged)[outlier]] = (
            centres if self.shift is None else np.exp(centres) - self.shift
        )
        return found


@cached_for_any_name
@one_blas_thread()
def screen_for(data: Observations, window: Window) -> Screen | None:
    """None if the data are too few or too plain for any value to be told from the rest."""
    try:
        few = subsample(sorted_by_mean(within(data, window)))
        few = few if few.censored is None else few.keep(few.censored == 0)
        shift = _shift(few)
        few = _on_scale(few.keep(few.value > 0) if shift == 0 else few, shift)
        suspect = np.abs(standardised(few.time, few.value)) > SUSPECT
        training = np.isin(few.owner, sample_rows(len(few.subjects), _TRAINING))
        for _ in range(2):  # the first fit may hold outliers that look ordinary among all subjects
            rows = within(few.keep(training & ~suspect), window)
            model = estimator_of(_MODEL).estimate(rows, _MODEL.replace(window=window))
            left_out = residuals(model.components, model.noise_var, few)
            if not (left_out.suspect & training & ~suspect).any():
                break
            suspect = left_out.suspect
    except DataError:
        return None
    covariates, z = _covariates(model, few.time, few.value - left_out.value), left_out.value / left_out.sd
    # In logs no residual has much say; the floor keeps those near zero from having it instead.
    sizes = np.log(np.abs(z) + 0.2 * np.abs(z[~suspect]).mean() + 1e-12)
    ridge = np.eye(covariates.shape[1])
    noise_size = np.linalg.solve(covariates.T @ covariates + ridge, covariates.T @ (sizes - sizes.mean()))
    sd = left_out.sd * np.exp(covariates @ noise_size)
    z, density = left_out.value / sd, _error_density(left_out.value, sd, _spread(model, few))
    below, above = (Tail.of(z[side], density[side]) for side in (z <= np.median(z), z >= np.median(z)))
    values, counts = np.unique(few.value, return_counts=True)
    usual = counts > (_USUAL_STEP if len(values) <= _STEPS else _COMMONEST) * len(few.value)
    return Screen(model, shift, values[usual & (counts > 2)], noise_size, (below, above))


def _shift(data: Observations) -> float | None:
    """Skewed values are judged in proportion. With many zeros a small value is added first: to counts, 1."""
    if is_long_tailed_from_zero(data.value):
        return float(np.quantile(data.value[data.value > 0], 0.1))
    return 0.0 if data.skewed else None


def _on_scale(data: Observations, shift: float | None) -> Observations:
    return data if shift is None else replace(data, value=np.log(data.value + shift))


def _spread(model: Estimate, data: Observations) -> Floats:
    """The standard deviation of all subjects' values at each time."""
    return np.sqrt(np.interp(data.time, model.components.t, model.components.var_x) + model.noise_var)


def _covariates(model: Estimate, time: Floats, centre: Floats) -> Floats:
    """What the size of the noise may depend on: the time, and the subject's predicted level."""
    t, fit = model.components.t, model.components
    level = (centre - np.interp(time, t, fit.mean)) / np.sqrt(np.interp(time, t, fit.var_x) + model.noise_var)
    return np.column_stack([basis(5, (time - t[0]) / (t[-1] - t[0])), np.clip(level, -_LEVELS, _LEVELS)])


def _error_density(residual: Floats, sd: Floats, spread: Floats) -> Floats:
    """Of residual / sd, for an error."""
    size = _OUTLIER_SIZE * spread
    return np.asarray(sd / (np.pi * size * (1 + (residual / size) ** 2)))


def _alone(model: Estimate, data: Observations, left_out: Residuals, unlikely: Bools) -> Bools:
    """Those of the unlikely values that no neighbour bears out."""
    residual, deviation = left_out.value, model.components.deviations(data)
    step, same_subject = np.diff(deviation), np.diff(data.owner) == 0
    code = unlikely & np.isin(data.value, (0, *MISSING_CODES))  # one stand-in does not bear out another
    copy = (
        unlikely[1:] & unlikely[:-1] & (np.diff(data.value) == 0)
    )  # nor does a value that was carried forward
    witness = same_subject & ~(code[1:] & code[:-1]) & ~copy
    with_earlier = np.append(False, witness & (step * residual[1:] < _ALONE * residual[1:] ** 2))
    with_later = np.append(witness & (-step * residual[:-1] < _ALONE * residual[:-1] ** 2), False)
    outlier = unlikely & ~with_earlier & ~with_later

    # Where outliers are common, two fall side by side now and then, and bear each other out.
    paired = unlikely[1:] & unlikely[:-1] & same_subject
    paired &= ~np.append(False, paired[:-1]) & ~np.append(paired[1:], False) & ~(outlier[1:] & outlier[:-1])
    paired &= (data.counts > 2)[data.owner[1:]]
    if paired.any() and special.pdtrc(paired.sum() - 1, outlier.sum() ** 2 / len(outlier)) > _COINCIDENCE:
        outlier |= np.append(paired, False) | np.append(False, paired)
        unlikely = unlikely & ~outlier

    # A jump just before a subject's last value, or after its first, looks like an outlier. It is taken for
    # a jump if jumps of that size are common among the values that can be told apart.
    at_end = outlier & ~(np.append(False, same_subject) & np.append(same_subject, False))
    jumps = np.concatenate(
        [
            residual[1:][unlikely[1:] & same_subject & ~with_earlier[1:] & with_later[1:]],
            residual[:-1][unlikely[:-1] & same_subject & with_earlier[:-1] & ~with_later[:-1]],
        ]
    )
    if len(jumps) >= max(3, at_end.sum() / 3):
        outlier &= ~(at_end & (np.abs(residual) <= 1.5 * np.abs(jumps).max()))
    return np.asarray(outlier)
