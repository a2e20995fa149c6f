# The 40 W bowl in the manual of the FDA's HITU Simulator. Its focus has a shock, and a peak five times its trough.
# The harmonics crowd near the axis, so the cells are thin there.
mesh:
  box:
    edges: [[-3 mm, 165 mm], [0, 0.25 mm, 0.5 mm, 0.8 mm, 1.2 mm, 1.7 mm, 2.3 mm, 3 mm, 46 mm]]
    size: [0.6 mm, 0.9 mm]
  axisymmetric: true
steady: {harmonics: 64}
degree: {space: 5}
medium: {sound_speed: 1482, density: 1000, b_over_a: 5, attenuation: {value: 0.00217 dB/cm, at: 1 MHz, power: 2}}
transducers:
  - bowl: {apex: [0, 0], focus: [150 mm, 0], diameter: 82 mm}
    power: 40 W
    signal: {frequency: 1.7 MHz}
boundary:
  default: {type: absorbing, layer: 2.4 mm}
output:
  probes: {focus: [150 mm, 0]}
  lines: {axis: {from: [120 mm, 0], to: [160 mm, 0], points: 161}}
