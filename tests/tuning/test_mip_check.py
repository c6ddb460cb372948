"""The checker of a MIP's solutions. Each kind of violation has a point that has no other."""

import math

import pytest

from tuning.problems.mip import Mip

MODEL = b"""Maximize
 gain: 3 a + 2 b + 7
Subject To
 most: a <= 5
 least: b >= 2
 same: c = 3
 range: 1 <= d <= 4
 when: switch = 1 -> e <= 1
Bounds
 -1 <= f <= 6
 4 <= lot <= 9
General
 a
Binary
 switch
Semi-continuous
 lot
SOS
 one: S1 :: p:1 q:2
 two: S2 :: u:1 w:3 v:2
End
"""
FEASIBLE = {"a": 5, "b": 2, "c": 3, "d": 1, "e": 8, "p": 1, "v": 1, "w": 1}


def check(text=MODEL, **changes):
    mip = Mip(text, ".lp")
    return mip.check([(FEASIBLE | changes).get(name, 0) for name in mip.model.column_names])


@pytest.mark.parametrize(
    "changes", [{}, {"a": 5 - 1e-6}, {"c": 3 + 1e-6}, {"lot": 4}, {"switch": 1, "e": 1}, {"u": 1, "w": 0}], ids=str
)
def test_a_feasible_point_gets_the_objective_and_the_sense_of_the_file(changes):
    assert check(**changes) == (26, -1, "", True)
    assert check(MODEL.replace(b"Maximize", b"Minimize"), **changes) == (26, 1, "", True)


@pytest.mark.parametrize(
    ("changes", "fault"),
    [
        ({"a": 6}, "row most is violated by 1"),
        ({"b": 1.5}, "row least is violated by 0.5"),
        ({"c": 3.001}, "row same is violated by 0.001"),
        ({"c": 2.999}, "row same is violated by 0.001"),
        ({"d": 0}, "row range is violated by 1"),
        ({"d": 6}, "row range is violated by 2"),
        ({"switch": 1}, "row when is violated by 7"),
        ({"f": -2}, "f is 1 beyond its bounds"),
        ({"f": 8}, "f is 2 beyond its bounds"),
        ({"lot": 3}, "lot is 1 beyond its bounds"),
        ({"lot": 10}, "lot is 1 beyond its bounds"),
        ({"a": 4.5}, "a is 4.5"),
        ({"b": math.nan}, "b is nan"),
        ({"q": 1}, "p and q are both nonzero in the SOS1 one"),
        ({"u": 1, "v": 0}, "u and w are both nonzero in the SOS2 two"),
    ],
    ids=str,
)
def test_a_violation_is_named(changes, fault):
    assert check(**changes).fault == fault


def test_a_point_that_needs_the_tolerance_for_integers_refutes_nothing():
    mip = Mip(b"Minimize\n y\nSubject To\n big: 100000 y >= 5\nBinary\n y\nEnd\n", ".lp")
    assert mip.check([5e-5]) == (5e-5, 1, "", False)
    assert mip.values([5e-5]) == {"y": 5e-5}
    assert mip.check([]).fault == "it has 0 values for 1 variables"
