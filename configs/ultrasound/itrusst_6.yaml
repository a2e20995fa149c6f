# ITRUSST benchmark 6 (Aubry et al., J. Acoust. Soc. Am. 152, 1003, 2022): a focused bowl and curved layers of skin, skull and brain.
mesh:
  file: skull.msh
  scale: 1 mm
  refine: 1
  axisymmetric: true
time: {end: 96 us, step: 0.5 us}
degree: {time: 3, space: 5}
medium: {sound_speed: 1500, density: 1000}
regions:
  - {group: skin, medium: skin}
  - {group: skull, medium: cortical_bone}
  - {group: diploe, medium: trabecular_bone}
  - {group: brain, medium: brain}
transducers:
  - bowl: {apex: [0, 0], focus: [64 mm, 0], diameter: 64 mm}
    pressure: 60 kPa
    signal: {frequency: 500 kHz, ramp_cycles: 3}
boundary:
  default: {type: absorbing, layer: 6 mm}
solver: {tolerance: 1e-4}
output:
  statistics: {from: 92 us, harmonics: 1}
  lines: {axis: {from: [0, 0], to: [120 mm, 0], points: 1201}}
