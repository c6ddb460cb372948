"""Readers of MPS and LP files.

They are the project's own because each solver's reader changes or refuses some ordinary files, and no two agree. A
reader here takes a file as its writer meant it, or raises `ValueError` with the line and the cause. It never warns.
"""
