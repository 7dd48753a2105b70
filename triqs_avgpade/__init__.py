"""Analytic continuation by averaged Padé approximants."""
