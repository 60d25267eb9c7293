"""The search's compiled part. All but `records` import numba."""
