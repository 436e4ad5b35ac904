"""Frozen data: curves, datasheets, boxes, diagnostics, results and reports."""
