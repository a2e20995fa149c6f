"""Writes the CT scan of a made-up head in water, for those who have none: python make_head.py head.nii.gz"""

import sys

import numpy as np
from nibabel.nifti1 import Nifti1Image

VOXEL = 0.6  # mm
axes = [np.arange(-45, 45, VOXEL), np.arange(-45, 45, VOXEL), np.arange(0, 110, VOXEL)]
x, y, z = np.meshgrid(*axes, indexing="ij", sparse=True)
# The depth below the skin, and a skull whose thickness changes from place to place.
depth = 78 * (1 - np.sqrt((x / 70) ** 2 + (y / 85) ** 2 + (z / 78) ** 2))
thickness = 6.5 + 1.5 * np.sin(x / 9 + 1) * np.cos(y / 12)
in_skull = (depth - 4) / thickness
edge = np.clip(np.minimum(in_skull, 1 - in_skull) * thickness / VOXEL + 0.5, 0, 1)
bone = 1700 - 900 * np.sin(np.pi * np.clip(in_skull, 0, 1)) ** 4
hounsfield = np.where(depth > 0, 35 + edge * (bone - 35), 0)

affine = np.diag([VOXEL, VOXEL, VOXEL, 1.0])
affine[:3, 3] = [axis[0] for axis in axes]
Nifti1Image(hounsfield.round().astype(np.int16), affine).to_filename(sys.argv[1])
