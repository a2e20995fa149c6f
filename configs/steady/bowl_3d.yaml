# The case of bowl.yaml in full 3D, with no use of its symmetry.
mesh:
  box: {edges: [[-9 mm, 126 mm], [-42 mm, 42 mm], [-42 mm, 42 mm]], size: 2.65 mm}
steady: {harmonics: 1}
degree: {space: 6}
medium: {sound_speed: 1500, density: 1000}
transducers:
  - bowl: {apex: [0, 0, 0], focus: [64 mm, 0, 0], diameter: 64 mm}
    pressure: 60 kPa
    signal: {frequency: 500 kHz}
boundary:
  default: {type: absorbing, layer: 6 mm}
output:
  lines: {axis: {from: [0, 0, 0], to: [120 mm, 0, 0], points: 1201}}
