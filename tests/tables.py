"""Helpers for the tests of tables."""

import openpyxl
import pytest

from gcsched.errors import InputError

MACHINE = '[[machines]]\nid = "m"\navailable_from = "06:00"\n'
NIGHT = '[[machines]]\nid = "m"\navailable_from = "22:00"\nbreaks = [["23:50", "00:10"], ["02:00", "02:30"]]\n'


def workbook(*rows):
    book = openpyxl.Workbook()
    for row in rows:
        book.active.append(row)
    return book


def refusal(load, *arguments, **options):
    with pytest.raises(InputError) as caught:
        load(*arguments, **options)
    return str(caught.value)


def lines(day):
    return [(job.id, job.order, job.release, job.due, job.duration) for job in day.jobs]
