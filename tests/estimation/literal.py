"""Appendix A.2 word for word: every pair is formed and every local fit is its own least squares."""

import itertools

import numpy as np

KERNELS = {"gaussian": lambda u: np.exp(-(u**2) / 2), "epanechnikov": lambda u: np.maximum(1 - u**2, 0)}


def _solve(columns, weights, y):
    root = np.sqrt(weights)
    return np.linalg.lstsq(np.transpose(columns) * root[:, None], y * root, rcond=None)[0]


def literal_fit(data, model):
    (a, b), kernel = model.window, KERNELS[model.kernel]
    inside = (a <= data.time) & (data.time <= b)
    owner, time, y = data.owner[inside], data.time[inside], data.value[inside]
    t = np.linspace(a, b, model.grid_size)

    def curve(at, h, nu):
        return np.array(
            [_solve([(time - x) ** m for m in range(nu + 2)], kernel((time - x) / h), y)[nu] for x in at]
        )

    r = y - curve(time, model.h_mean, 0)
    j, k = np.nonzero((owner[:, None] == owner) & ~np.eye(len(y), dtype=bool))

    def surface(h, nu):
        values = []
        for x, s in itertools.product(t, t):
            d, e = time[j] - x, time[k] - s
            columns = [*(d**m for m in range(nu + 2)), e]
            values.append(_solve(columns, kernel(d / h) * kernel(e / h), r[j] * r[k])[nu])
        return np.reshape(values, (len(t), len(t)))

    w = np.full(len(t), t[1] - t[0])
    w[[0, -1]] /= 2
    lam, phi = np.linalg.eigh(surface(model.h_cov, 0) * np.sqrt(np.outer(w, w)))
    lam, phi = lam[::-1][: model.k], phi[:, ::-1][:, : model.k] / np.sqrt(w)[:, None]
    phi *= np.sign(w @ phi)
    slope = surface(model.h_cov_deriv, 1) @ (w[:, None] * phi) / lam
    var_x, var_deriv, cov = phi**2 @ lam, slope**2 @ lam, (phi * slope) @ lam
    return {
        "mean": curve(t, model.h_mean, 0),
        "mean_deriv": curve(t, model.h_mean_deriv, 1),
        "eigenvalues": lam,
        "eigenfunctions": phi,
        "eigenfunction_derivs": slope,
        "beta": cov / var_x,
        "var_drift": var_deriv - cov**2 / var_x,
        "r2": cov**2 / (var_x * var_deriv),
    }


def literal_posterior(fit, time, value):
    """Equation (23) for one subject, with its N × N covariance matrix."""
    phi = np.transpose([np.interp(time, fit.t, column) for column in fit.eigenfunctions.T])
    cross = (phi * fit.eigenvalues).T
    gain = cross @ np.linalg.inv(phi @ cross + fit.noise_var * np.eye(len(time)))
    return gain @ (value - np.interp(time, fit.t, fit.mean)), np.diag(fit.eigenvalues) - gain @ cross.T
