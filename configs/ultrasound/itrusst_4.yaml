# ITRUSST benchmark 4 (Aubry et al., J. Acoust. Soc. Am. 152, 1003, 2022): a focused bowl and flat layers of skin, skull and brain.
mesh:
  box: {edges: [[-9 mm, 26 mm, 30 mm, 31.5 mm, 35.5 mm, 36.5 mm, 126 mm], [0, 42 mm]], size: 1.5 mm}
  axisymmetric: true
time: {end: 96 us, step: 0.5 us}
degree: {time: 3, space: 5}
medium: {sound_speed: 1500, density: 1000}
regions:
  - {where: x > 26 mm, medium: skin}
  - {where: x > 30 mm, medium: cortical_bone}
  - {where: x > 31.5 mm, medium: trabecular_bone}
  - {where: x > 35.5 mm, medium: cortical_bone}
  - {where: x > 36.5 mm, medium: brain}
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
