"""The wiring between the page and the core.

The query string is the page's only state. Every control edits it in the browser; one callback turns
it into a scene, and the browser patches the page to match. See docs/architecture.md.
"""

from dash import Dash

from callbacks import browser, downloads, scene, search, steps
from edyn_core.storage import Store


def register(app: Dash, store: Store) -> None:
    app.config.suppress_callback_exceptions = True  # only the visible tab's controls exist
    browser.register(app)
    scene.register(app, store)
    steps.register(app, store)
    search.register(app, store)
    downloads.register(app.server, store)
