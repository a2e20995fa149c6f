# A burst of three cycles from a bowl, on 16³ cells of 2.65 mm in water.
mesh:
  box: {lower: [0, -21.2 mm, -21.2 mm], upper: [42.4 mm, 21.2 mm, 21.2 mm], cells: [16, 16, 16]}
time: {end: 30 us, step: 0.5 us}
degree: {time: 3, space: 6}
solver: {tolerance: 1e-3}
medium: {sound_speed: 1500, density: 1000}
transducers:
  - bowl: {apex: [8 mm, 0, 0], focus: [28 mm, 0, 0], diameter: 20 mm}
    pressure: 200 kPa
    signal: {frequency: 500 kHz, cycles: 3, ramp_cycles: 1}
boundary:
  default: {type: absorbing, layer: 6 mm}
output:
  probes: {focus: [28 mm, 0, 0], aside: [24 mm, 9 mm, 5 mm]}
