"""The HTTP side of the page: uploads, protection and serving. Dash is mounted on it in app.py."""
