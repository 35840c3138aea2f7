"""Fits as plain data. docs/saving.md has the format.

`document` turns a fit into a tree of plain values and back, by way of `records`; `archive` and `labels` put such a tree
into a file; `released_pickles` makes one from a pickle that is older than the format.
"""
