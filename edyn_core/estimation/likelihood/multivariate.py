"""The joint covariance of several series, by the likelihood method.

Each series s has its own basis b_s, mean and loadings, and all share one vector of scores:

    Y_s(t) = b_s(t)ᵀ (m_s + L_s ξ) + ε_s(t),          ξ ~ N(0, I)

So cov{X_r(t), X_s(u)} = b_r(t)ᵀ L_r L_sᵀ b_s(u), and likewise for derivatives. A number that is fixed for a
subject is a series with a constant for its basis and next to no noise.

Errors made at one visit may be correlated, with the covariance R. The bases stand side by side in B, and
the rows of a visit are multiplied by the inverse root of R, after which the likelihood is that of
objective.py. Fits of Θ = [m L] alternate with scoring steps for R.

For two series with correlated scores, see Zhou, Huang & Carroll (2008), "Joint modelling of paired sparse
functional data using principal components", *Biometrika* 95. docs/findings.md says how the fit is used.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple, Self

import numpy as np
import pandas as pd
from scipy import linalg

from edyn_core.base.arrays import Bools, Floats, Ints, Texts
from edyn_core.data.observations import Observations
from edyn_core.data.tables import limits
from edyn_core.errors import DataError
from edyn_core.estimation.design import sorted_by_mean
from edyn_core.estimation.likelihood.estimator import settings
from edyn_core.estimation.likelihood.linearised import of_penalised
from edyn_core.estimation.likelihood.newton import maximise
from edyn_core.estimation.likelihood.objective import (
    Conditional,
    Parameters,
    Terms,
    loss,
)
from edyn_core.estimation.likelihood.priors import Penalty
from edyn_core.estimation.likelihood.stages import ROUGH_TOLERANCE, SplineFit, solve
from edyn_core.estimation.likelihood.sums import SubjectSums
from edyn_core.estimation.model import Model
from edyn_core.estimation.regression import Regression, Term
from edyn_core.estimation.series import Series
from edyn_core.estimation.splines import basis
from edyn_core.uncertainty.linearisation import Linearisation

# Limits on time, for each of several series; the work grows as the fourth power.
_MOST_SPLINES = 14
_MOST_COLUMNS = 6  # of L
_MOST_STEPS = 6  # for R; a limit on time
_COPIES = 4  # measured: of the subjects' sums and of the rows' bases, at the peak of the fit
_NUDGE = 1e-4  # of the parameters of R, for their derivatives by differences
# Rules of thumb.
_EXACT = 0.03  # the noise of a fixed number, over its standard deviation
_MOST_CORRELATION = 0.98  # of two errors, so that R can be inverted
_FEWEST_TOGETHER = 20  # visits at which two series are both seen, for their entry of R to be estimated
_NOISE_TOLERANCE = 10 * ROUGH_TOLERANCE  # for the score statistic of R


@dataclass(frozen=True, eq=False)
class _Block:
    """One series: its rows of [B y], divided by the size of their noise, and its own fit to start from."""

    owner: Ints  # among the subjects of the first series
    time: Floats  # NaN for a fixed number
    basis: Floats
    value: Floats
    spread: float
    penalty: Penalty
    mean: Floats
    loadings: Floats

    @classmethod
    def measured(cls, data: Observations, subjects: Texts, model: Model, *, alone: bool) -> Self:
        """Return the block of a series over time. Unless it is `alone`, its size is limited."""
        rows = sorted_by_mean(data)
        # Even knots across the whole window give all series one axis.
        scale, size, smoothness = settings(rows, model.replace(knots="even"), span=model.window)
        if not alone:
            size = min(size, _MOST_SPLINES)
        solution = solve(rows, scale, size, smoothness)
        start = solution.lean_start()
        u = scale.times(data)
        sd = np.sqrt(start.noise_var * scale.noise_shape(u))
        return cls(
            owner=pd.Index(subjects).get_indexer(pd.Index(data.subjects))[data.owner],
            time=u,
            basis=basis(size, u) / sd[:, None],
            value=scale.values(data) / sd,
            spread=scale.spread,
            penalty=solution.penalty,
            mean=start.mean,
            loadings=start.loadings if alone else start.loadings[:, :_MOST_COLUMNS],
        )

    @classmethod
    def fixed(cls, values: Floats) -> Self:
        """Return the block of one number for each subject, which is NaN where it is unknown."""
        owner = np.flatnonzero(np.isfinite(values))
        known = values[owner]
        standardised = (known - known.mean()) / known.std()
        return cls(
            owner=owner,
            time=np.full(len(owner), np.nan),
            basis=np.ones((len(owner), 1)) / _EXACT,
            value=standardised / _EXACT,
            spread=float(known.std()),
            penalty=Penalty(np.eye(1), np.eye(1)),
            mean=np.zeros(1),
            loadings=np.ones((1, 1)),
        )


@dataclass(frozen=True, eq=False)
class _Rows:
    """All rows, by subject, time and series."""

    rows: Floats
    offsets: Ints
    visits: dict[tuple[int, ...], Ints]  # by the series seen at them: visits × rows
    free: Bools  # series × series: the entries of R, on or below its diagonal, that are estimated

    @classmethod
    def of(cls, blocks: list[_Block], n: int) -> Self:
        """Return the rows [B y] of all series, sorted by subject and time, and grouped into visits."""
        series = np.repeat(np.arange(len(blocks)), [len(block.owner) for block in blocks])
        owner = np.concatenate([block.owner for block in blocks])
        time = np.concatenate([block.time for block in blocks]).round(9)
        b = linalg.block_diag(*(block.basis for block in blocks))
        y = np.concatenate([block.value for block in blocks])
        order = np.lexsort((series, time, owner))
        visits = _visits(owner[order], time[order], series[order])

        together = np.zeros((len(blocks), len(blocks)), dtype=int)
        for seen, positions in visits.items():
            together[np.ix_(seen, seen)] += len(positions)
        measured = np.array([np.isfinite(block.time).any() for block in blocks])
        return cls(
            rows=np.column_stack([b, y])[order],
            offsets=np.searchsorted(owner[order], np.arange(n + 1)),
            visits=visits,
            free=np.tril(together >= _FEWEST_TOGETHER) & measured & measured[:, None],
        )

    def _noise_covariance(self, noise: Floats) -> Floats:
        """Return R. Its parameters `noise` are log variances, and the artanh of correlations."""
        entries = np.zeros(self.free.shape)
        entries[self.free] = noise
        lower = _MOST_CORRELATION * np.tanh(np.tril(entries, -1))
        values, vectors = np.linalg.eigh(np.eye(len(lower)) + lower + lower.T)
        correlation = (vectors * np.maximum(values, 1 - _MOST_CORRELATION)) @ vectors.T
        sd = np.exp(entries.diagonal() / 2)
        return np.asarray(correlation * np.outer(sd, sd))

    def sums(self, noise: Floats) -> tuple[SubjectSums, Floats]:
        """Return the sums of the rows once R is divided out, and each subject's ½ log det R."""
        covariance = self._noise_covariance(noise)
        rows = self.rows.copy()
        log_roots = np.zeros(len(rows))
        for seen, positions in self.visits.items():
            root = np.linalg.cholesky(covariance[np.ix_(seen, seen)])
            rows[positions] = np.linalg.inv(root) @ rows[positions]
            log_roots[positions] = np.log(root.diagonal())
        return SubjectSums.of_rows(rows, self.offsets), np.add.reduceat(log_roots, self.offsets[:-1])

    def _losses(self, noise: Floats, at: Parameters) -> tuple[Floats, Floats]:
        """Return each subject's loss, and the gradient of their sum in Θ."""
        sums, half_log_det = self.sums(noise)
        given = Conditional.of(sums, at)
        _, gradient = loss(sums, at, given)
        return (given.log_det + given.quadratic) / 2 + half_log_det, gradient[: at.theta.size]

    def linearised(self, noise: Floats, at: Parameters) -> tuple[Floats, Floats]:
        """Return each subject's scores, and the information, for Θ and then R. Those of R are differences."""
        losses, gradient = self._losses(noise, at)
        noise_scores = np.empty((len(noise), len(losses)))
        cross = np.empty((len(noise), len(gradient)))
        for j, nudge in enumerate(_NUDGE * np.eye(len(noise))):
            nudged_losses, nudged_gradient = self._losses(noise + nudge, at)
            noise_scores[j] = (losses - nudged_losses) / _NUDGE
            cross[j] = (nudged_gradient - gradient) / _NUDGE
        sums, _ = self.sums(noise)
        terms = Terms.of(sums, at)
        scores = np.hstack([terms.subject_scores, noise_scores.T])
        return scores, np.block([[terms.information, cross.T], [cross, noise_scores @ noise_scores.T]])


def _visits(owner: Ints, time: Floats, series: Ints) -> dict[tuple[int, ...], Ints]:
    """Return `_Rows.visits` for sorted rows. A visit is a run of rows with one subject and one time."""
    starts = np.flatnonzero(np.append(True, (np.diff(owner) != 0) | (np.diff(time) != 0)))
    pattern = np.add.reduceat(1 << series, starts)  # bit j says whether series j is seen
    visits = {}
    for bits in np.unique(pattern).tolist():
        seen = tuple(j for j in range(bits.bit_length()) if (bits >> j) & 1)
        visits[seen] = starts[pattern == bits, None] + np.arange(len(seen))
    return visits


class _NoiseStep(NamedTuple):
    step: Floats
    statistic: float  # the score times the step: twice the gain that it promises
    information: Floats  # about R, raised where need be so that the whole information is positive


def _noise_step(scores: Floats, information: Floats, prior: Floats) -> _NoiseStep:
    """Return a scoring step for R, under the information that is left once Θ is estimated."""
    of_theta, of_noise = slice(len(prior)), slice(len(prior), None)
    cross, about_noise = information[of_theta, of_noise], information[of_noise, of_noise]
    explained = cross.T @ np.linalg.solve(information[of_theta, of_theta] + prior, cross)
    values, vectors = np.linalg.eigh(about_noise - explained)
    # Differences can leave that short of positive, so its eigenvalues get a floor.
    floor = 0.1 * about_noise.diagonal().min(initial=np.inf) + 1
    score = scores[:, of_noise].sum(axis=0)
    step = vectors @ (score @ vectors / np.maximum(values, floor))
    positive = (vectors * np.maximum(values, 1)) @ vectors.T + explained
    return _NoiseStep(step, float(score @ step), positive)


def _side_by_side(blocks: list[_Block]) -> tuple[Penalty, Parameters]:
    """Return the joint penalty, and a start at which the series are independent."""
    penalty = Penalty(
        mean=linalg.block_diag(*(block.penalty.mean for block in blocks)),
        component=linalg.block_diag(*(block.penalty.component for block in blocks)),
    )
    mean = np.concatenate([block.mean for block in blocks])
    loadings = linalg.block_diag(*(block.loadings for block in blocks))
    return penalty, Parameters.of(mean, loadings, noise_var=1.0)


def _check_room(blocks: list[_Block], subjects: int) -> None:
    size = sum(len(block.mean) for block in blocks)
    rows = sum(len(block.value) for block in blocks)
    n_bytes = _COPIES * (subjects * size**2 + rows * size) * np.dtype(float).itemsize
    what = f"A joint fit of {len(blocks)} series on {rows:,} values" if blocks[1:] else "The second order"
    limits.check_room(n_bytes, what, "Choose fewer drivers or a shorter window")


@dataclass(frozen=True, eq=False)
class MultivariateFit:
    subjects: Texts
    blocks: list[_Block]
    model: Model
    fit: SplineFit
    scores: Floats
    information: Floats

    @classmethod
    def of(cls, main: Observations, others: Sequence[Series], model: Model) -> Self:
        """Return the joint fit. `others` are of subjects of `main` alone, and all lie within the window."""
        blocks = []
        for series in (main, *others):
            if isinstance(series, Observations):
                blocks.append(_Block.measured(series, main.subjects, model, alone=not others))
            else:
                blocks.append(_Block.fixed(series))
        _check_room(blocks, len(main.subjects))
        rows = _Rows.of(blocks, len(main.subjects))
        penalty, at = _side_by_side(blocks)
        prior = penalty.matrix(at.rank)

        noise = np.zeros(rows.free.sum())  # R = I
        for _ in range(_MOST_STEPS):
            sums, _ = rows.sums(noise)
            optimum = maximise(sums, penalty, at, ROUGH_TOLERANCE, fixed_noise=True)
            at = optimum.at
            scores, information = rows.linearised(noise, at)
            for_noise = _noise_step(scores, information, prior)
            if for_noise.statistic < _NOISE_TOLERANCE:
                break
            noise = noise + np.clip(for_noise.step, -1, 1)
        if not optimum.converged:
            raise DataError("The joint fit did not converge. Try fewer drivers, or a shorter window.")

        of_noise = slice(len(prior), None)
        information[of_noise, of_noise] = for_noise.information
        fit = SplineFit.of(sums, penalty, at, ROUGH_TOLERANCE, fixed_noise=True)
        return cls(main.subjects, blocks, model, fit, scores, information)

    def _functional(self, term: Term) -> Floats:
        """Return the matrix, grid × basis, that turns coefficients into the term, in the data's units."""
        assert self.model.window is not None
        series, derivative = term
        start, end = self.model.window
        u = np.linspace(0, 1, self.model.grid_size)
        size = len(self.blocks[series].mean)
        is_fixed = size == 1
        curve = np.ones((len(u), 1)) if is_fixed else basis(size, u, derivative) / (end - start) ** derivative
        parts = [np.zeros((len(u), len(block.mean))) for block in self.blocks]
        parts[series] = self.blocks[series].spread * curve
        return np.hstack(parts)

    def _functionals(self, terms: Sequence[Term]) -> Floats:
        return np.stack([self._functional(term) for term in terms], axis=1)

    def regression(self, terms: Sequence[Term], response: Term) -> Regression:
        root = self.fit.covariance_root(self.fit.optimum.at.rank)
        return Regression.of(self._functionals(terms) @ root, self._functional(response) @ root)

    def influence(self, terms: Sequence[Term], response: Term) -> Linearisation:
        """Return the regression's coefficients with each subject's influence on them.

        With F the terms' functionals, A = FL, and r the functional of the residual, a change in L moves the
        coefficients by (AAᵀ)⁻¹ F (δL Lᵀ + L δLᵀ) r.
        """
        regression = self.regression(terms, response)
        at = self.fit.optimum.at
        functionals = self._functionals(terms)
        weights = regression.inverse @ functionals
        residual = self._functional(response) - np.vecmat(regression.coefficients, functionals)
        # The axes are time t, term j, spline a, and column k of Θ.
        through_terms = np.einsum("tja,tk->kajt", weights, residual @ at.without_mean)
        through_residual = np.einsum("ta,tjk->kajt", residual, weights @ at.without_mean)
        by_theta = (through_terms + through_residual).reshape(at.theta.size, -1)

        noise_parameters = len(self.information) - at.theta.size  # the coefficients do not depend on them
        return of_penalised(
            curves=regression.coefficients.T,
            names=self.subjects,
            scores=self.scores,
            information=self.information,
            prior=linalg.block_diag(self.fit.penalty.matrix(at.rank), np.eye(noise_parameters)),
            jacobian=np.pad(by_theta, ((0, noise_parameters), (0, 0))),
            counted=len(self.subjects),
        )
