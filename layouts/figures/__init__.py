"""Plotly figures as plain dictionaries, which cost far less to build and send than validated objects."""
