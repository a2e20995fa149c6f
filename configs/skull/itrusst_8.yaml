# ITRUSST benchmark 8 (Aubry et al., J. Acoust. Soc. Am. 152, 1003, 2022): a whole skull with its brain, cropped around the beam.
# The masks are the comparison's (doi:10.5281/zenodo.6020543). Put the file beside this one, or give its full path:
#   stdg-hpc itrusst_8.yaml --set volumes.skull.file=PATH --set volumes.inside.file=PATH
volumes:
  skull: {file: skull_mask_bm8_dx_0.5mm.mat, dataset: skull_mask, outside: 0}
  inside: {file: skull_mask_bm8_dx_0.5mm.mat, dataset: brain_mask, outside: 0}
mesh:
  box: {edges: [[-9 mm, 126 mm], [-42 mm, 42 mm], [-42 mm, 42 mm]], size: 2.65 mm}
steady: {harmonics: 1}
degree: {space: 6}
medium: {sound_speed: 1500, density: 1000}
regions:
  - {where: inside + skull > 0.5 and inside > 0, medium: brain}
  - {where: skull > 0.5, medium: cortical_bone}
transducers:
  - bowl: {apex: [0, 0, 0], focus: [64 mm, 0, 0], diameter: 64 mm}
    pressure: 60 kPa
    signal: {frequency: 500 kHz}
boundary:
  default: {type: absorbing, layer: 6 mm}
output:
  statistics: {within: inside > 0.5}
  lines: {axis: {from: [0, 0, 0], to: [120 mm, 0, 0], points: 1201}}
