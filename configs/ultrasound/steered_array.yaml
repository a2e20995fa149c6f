# 8 × 8 pistons in a rigid wall, half a wavelength apart, steered to a point off their axis.
mesh:
  box: {lower: [0, -10.5 mm, -10.5 mm], upper: [21 mm, 10.5 mm, 10.5 mm], size: 1.5 mm}
time: {end: 22 us, step: 0.5 us}
degree: {time: 3, space: 4}
medium: {sound_speed: 1500, density: 1000}
transducers:
  - piston: {center: [0, 0, 0], normal: [1, 0, 0], diameter: 1.4 mm}
    array: {counts: [1, 8, 8], pitch: 1.5 mm}
    steer: [8 mm, 3 mm, 0]
    pressure: 100 kPa
    signal: {frequency: 500 kHz, ramp_cycles: 2}
boundary:
  default: {type: absorbing, layer: 4.5 mm}
  x_min: {type: wall}
solver: {tolerance: 1e-4}
output:
  statistics: {from: 20 us, harmonics: 1}
  lines: {across: {from: [8 mm, -6 mm, 0], to: [8 mm, 6 mm, 0], points: 121}}
