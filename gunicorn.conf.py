"""gunicorn reads this file, so that `gunicorn app:server` behaves as `edyn serve` does."""

from edyn_core.web.serve import GUNICORN_SETTINGS

globals().update(GUNICORN_SETTINGS)
