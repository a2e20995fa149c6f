# ITRUSST benchmark 1 (Aubry et al., J. Acoust. Soc. Am. 152, 1003, 2022): a focused bowl and water.
mesh:
  box: {edges: [[-9 mm, 126 mm], [0, 42 mm]], size: 2.65 mm}
  axisymmetric: true
steady: {harmonics: 1}
degree: {space: 6}
medium: {sound_speed: 1500, density: 1000}
transducers:
  - bowl: {apex: [0, 0], focus: [64 mm, 0], diameter: 64 mm}
    pressure: 60 kPa
    signal: {frequency: 500 kHz}
boundary:
  default: {type: absorbing, layer: 6 mm}
output:
  lines: {axis: {from: [0, 0], to: [120 mm, 0], points: 1201}}
