"""The plots, as plain Plotly descriptions. The page, the report and notebooks share them."""
