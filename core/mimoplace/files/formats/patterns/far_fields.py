"""HFSS's `.ffd` and CST's `.ffs` as an element's pattern. The gain is that of both polarisations."""

import numpy as np

from mimoplace.files.formats.patterns.cuts import decibels, from_sphere
from mimoplace.files.incoming import Fields, File
from mimoplace.files.steps import far_fields
from mimoplace.files.steps.far_fields import is_ffd as is_ffd
from mimoplace.files.steps.far_fields import is_ffs as is_ffs


def read_ffd(file: File) -> Fields:
    return _pattern(file, far_fields.read_ffd(file))


def read_ffs(file: File) -> Fields:
    return _pattern(file, far_fields.read_ffs(file))


def _pattern(file: File, far: far_fields.FarField) -> Fields:
    gain_db = decibels(np.square(np.abs(far.field)).sum(axis=1))
    return far.stated | from_sphere(file, far.theta, far.phi, gain_db)
