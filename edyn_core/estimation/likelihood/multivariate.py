"""The joint covariance of several series, by the likelihood method.

All series share one vector of scores. Their bases stand side by side in B, and a number that is fixed
for a subject is a series with a constant for its basis and next to no noise. Errors made at one visit
may be correlated: the rows of a visit are multiplied by the inverse root of their covariance R, after
which the likelihood is that of objective.py.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Self

import numpy as np
import pandas as pd
from scipy import linalg

from edyn_core.base.arrays import Floats, Ints, Texts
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

_MOST_SPLINES = 14  # for each of several series; the work grows as the fourth power
_MOST_COLUMNS = 6  # of L, for each of several series
_EXACT = 0.03  # the noise of a fixed number, over its standard deviation
_NUDGE = 1e-4  # of the parameters of R, for their derivatives
_MATRICES_A_SUBJECT = 4  # measured: of the size of the whole basis squared, at the peak of the fit
_MOST_STEPS = 6
_MOST_CORRELATION = 0.98


@dataclass(frozen=True, eq=False)
class _Block:
    """One series: its rows of [B y], divided by the size of their noise, and its own fit to start from."""

    owner: Ints  # among the subjects of the first series
    time: Floats  # NaN for a fixed number
    basis: Floats
    value: Floats
    spread: float
    penalty: Penalty
    theta: Floats

    @classmethod
    def measured(cls, data: Observations, subjects: Texts, model: Model, *, alone: bool) -> Self:
        rows = sorted_by_mean(data)
        scale, size, smoothness = settings(
            rows, model.replace(knots="even"), model.window
        )  # the series share one axis
        size = size if alone else min(size, _MOST_SPLINES)
        own, u = solve(rows, scale, size, smoothness), scale.times(data)
        start = own.lean_start()
        sd = np.sqrt(start.noise_var * scale.noise_shape(u))
        owner = pd.Index(subjects).get_indexer(pd.Index(data.subjects))[data.owner]
        theta = start.theta if alone else start.theta[:, : 1 + _MOST_COLUMNS]
        return cls(
            owner, u, basis(size, u) / sd[:, None], scale.values(data) / sd, scale.spread, own.penalty, theta
        )

    @classmethod
    def fixed(cls, values: Floats) -> Self:
        owner = np.flatnonzero(np.isfinite(values))
        known, ones = values[owner], np.ones((len(owner), 1))
        standard = (known - known.mean()) / known.std()
        return cls(
            owner,
            np.nan * known,
            ones / _EXACT,
            standard / _EXACT,
            float(known.std()),
            Penalty(np.eye(1), np.eye(1)),
            np.array([[0.0, 1.0]]),
        )


@dataclass(frozen=True, eq=False)
class _Rows:
    """All rows, by subject, time and series."""

    rows: Floats
    offsets: Ints
    visits: dict[tuple[int, ...], Ints]  # by the series seen at them: visits × rows
    free: tuple[Ints, Ints]  # the entries of R that are estimated, but for the noise of the first series

    @classmethod
    def of(cls, blocks: list[_Block], n: int) -> Self:
        series = np.repeat(np.arange(len(blocks)), [len(block.owner) for block in blocks])
        owner, time = (
            np.concatenate([getattr(block, name) for block in blocks]) for name in ("owner", "time")
        )
        order = np.lexsort((series, time.round(9), owner))
        rows = np.column_stack(
            [
                linalg.block_diag(*(block.basis for block in blocks)),
                np.concatenate([block.value for block in blocks]),
            ]
        )
        owner, time, series = owner[order], time[order].round(9), series[order]
        starts = np.flatnonzero(np.append(True, (np.diff(owner) != 0) | (np.diff(time) != 0)))
        pattern = np.add.reduceat(1 << series, starts)
        visits, together = {}, np.zeros((len(blocks), len(blocks)), dtype=int)
        for code in np.unique(pattern):
            seen = tuple(j for j in range(len(blocks)) if code >> j & 1)
            visits[seen] = starts[pattern == code, None] + np.arange(len(seen))
            together[np.ix_(seen, seen)] += len(visits[seen])
        measured = np.array([np.isfinite(block.time).any() for block in blocks])
        free = np.tril(together >= 20) & measured & measured[:, None]
        first, second = np.nonzero(free)
        return cls(rows[order], np.searchsorted(owner, np.arange(n + 1)), visits, (first, second))

    def sums(self, noise: Floats) -> tuple[SubjectSums, Floats]:
        """Under R, given by log variances and artanh of correlations. Also each subject's ½ log det."""
        size = 1 + max(map(max, self.visits))
        entries = np.zeros((size, size))
        entries[self.free] = noise
        lower = _MOST_CORRELATION * np.tanh(np.tril(entries, -1))
        values, vectors = np.linalg.eigh(np.eye(size) + lower + lower.T)
        sd = np.exp(entries.diagonal() / 2)
        covariance = (vectors * np.maximum(values, 1 - _MOST_CORRELATION)) @ vectors.T * np.outer(sd, sd)
        rows, log_roots = self.rows.copy(), np.zeros(len(self.rows))
        for seen, positions in self.visits.items():
            root = np.linalg.cholesky(covariance[np.ix_(seen, seen)])
            rows[positions] = np.linalg.inv(root) @ rows[positions]
            log_roots[positions] = np.log(root.diagonal())
        return SubjectSums.of_rows(rows, self.offsets), np.add.reduceat(log_roots, self.offsets[:-1])

    def linearised(self, noise: Floats, at: Parameters) -> tuple[Floats, Floats]:
        """Each subject's scores, and the information, for Θ and then R. Those of R are differences."""

        def measure(point: Floats) -> tuple[Floats, Floats]:
            sums, log_det = self.sums(point)
            given = Conditional.of(sums, at)
            return (given.log_det + given.quadratic) / 2 + log_det, loss(sums, at, given)[1][:-1]

        here, sums = measure(noise), self.sums(noise)[0]
        nudged = [measure(noise + step) for step in _NUDGE * np.eye(len(noise))]
        scores = np.reshape(
            [(here[0] - losses) / _NUDGE for losses, _ in nudged], (len(noise), len(here[0]))
        ).T
        cross = np.reshape(
            [(gradient - here[1]) / _NUDGE for _, gradient in nudged], (len(noise), len(here[1]))
        )
        return np.hstack([Terms.of(sums, at).subject_scores, scores]), np.block(
            [[Terms.of(sums, at).information, cross.T], [cross, scores.T @ scores]]
        )


def _check_room(blocks: list[_Block], subjects: int) -> None:
    size = sum(len(block.theta) for block in blocks)
    n_bytes = _MATRICES_A_SUBJECT * subjects * size**2 * np.dtype(float).itemsize
    limits.check_room(n_bytes, f"A joint fit of {len(blocks)} series", "Choose fewer drivers")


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
        """`others` are of subjects of `main` alone, and all lie within the model's window."""
        blocks = [
            _Block.measured(one, main.subjects, model, alone=not others)
            if isinstance(one, Observations)
            else _Block.fixed(one)
            for one in (main, *others)
        ]
        _check_room(blocks, len(main.subjects))
        rows = _Rows.of(blocks, len(main.subjects))
        penalty = Penalty(
            *(
                linalg.block_diag(*(getattr(block.penalty, part) for block in blocks))
                for part in ("mean", "component")
            )
        )
        loadings = linalg.block_diag(*(block.theta[:, 1:] for block in blocks))
        at = Parameters(
            np.column_stack([np.concatenate([block.theta[:, 0] for block in blocks]), loadings]), 1.0
        )
        noise, prior = np.zeros(len(rows.free[0])), penalty.matrix(at.rank)
        for _ in range(_MOST_STEPS):
            sums = rows.sums(noise)[0]
            optimum = maximise(sums, penalty, at, ROUGH_TOLERANCE, fixed_noise=True)
            at, (scores, joint) = optimum.at, rows.linearised(noise, optimum.at)
            own, cross = joint[: len(prior), : len(prior)] + prior, joint[: len(prior), len(prior) :]
            left = joint[len(prior) :, len(prior) :] - cross.T @ np.linalg.solve(own, cross)
            values, vectors = np.linalg.eigh(left)  # differences can leave it short of positive
            gradient = scores[:, len(prior) :].sum(axis=0)
            step = vectors @ (
                gradient
                @ vectors
                / np.maximum(values, 0.1 * joint.diagonal()[len(prior) :].min(initial=np.inf) + 1)
            )
            if gradient @ step < 10 * ROUGH_TOLERANCE:
                break
            noise = noise + np.clip(step, -1, 1)
        if not optimum.converged:
            raise DataError("The joint fit did not converge. Try fewer drivers, or a shorter window.")
        joint[len(prior) :, len(prior) :] = (
            vectors * np.maximum(values, 1)
        ) @ vectors.T + cross.T @ np.linalg.solve(own, cross)
        return cls(
            main.subjects,
            blocks,
            model,
            SplineFit.of(sums, penalty, at, ROUGH_TOLERANCE, fixed_noise=True),
            scores,
            joint,
        )

    def _functional(self, term: Term) -> Floats:
        """Grid × basis: what turns coefficients into the term, in the data's units."""
        assert self.model.window is not None
        (series, derivative), u = term, np.linspace(0, 1, self.model.grid_size)
        parts = [np.zeros((len(u), len(block.theta))) for block in self.blocks]
        size, length = parts[series].shape[1], self.model.window[1] - self.model.window[0]
        curve = basis(size, u, derivative) / length**derivative if size > 1 else np.ones((len(u), 1))
        parts[series] = self.blocks[series].spread * curve
        return np.hstack(parts)

    def regression(self, terms: Sequence[Term], response: Term) -> Regression:
        root = self.fit.covariance_root(self.fit.optimum.at.rank)
        return Regression.of(
            np.stack([self._functional(term) for term in terms], axis=1) @ root,
            self._functional(response) @ root,
        )

    def influence(self, terms: Sequence[Term], response: Term) -> Linearisation:
        """A change in L moves the coefficients by (AAᵀ)⁻¹ F (δL Lᵀ + L δLᵀ) r, where r makes the residual."""
        found, at = self.regression(terms, response), self.fit.optimum.at
        functionals = np.stack([self._functional(term) for term in terms], axis=1)
        weights = found.inverse @ functionals
        residual = self._functional(response) - np.vecmat(found.coefficients, functionals)
        loadings = at.theta * (np.arange(at.rank + 1) > 0)
        jacobian = np.einsum("tja,tk->kajt", weights, residual @ loadings) + np.einsum(
            "ta,tjk->kajt", residual, weights @ loadings
        )
        extra = len(self.information) - at.theta.size
        prior = linalg.block_diag(self.fit.penalty.matrix(at.rank), np.eye(extra))
        flat = np.pad(jacobian.reshape(at.theta.size, -1), ((0, extra), (0, 0)))
        return of_penalised(
            found.coefficients.T,
            self.subjects,
            self.scores,
            self.information,
            prior,
            flat,
            len(self.subjects),
        )
