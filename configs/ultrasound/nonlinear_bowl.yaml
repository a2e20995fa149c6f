# A 1 MHz bowl focuses through water into liver, strongly enough to raise harmonics at the focus.
mesh:
  box: {edges: [[-4.5 mm, 10 mm, 15 mm, 28 mm, 33 mm], [0, 3 mm, 13.5 mm]], size: 0.5 mm}
  axisymmetric: true
time: {end: 26 us, step: 0.1 us}
degree: {time: 3, space: 5}
medium: water
regions:
  - {where: x > 10 mm, medium: liver}
transducers:
  - bowl: {apex: [0, 0], focus: [20 mm, 0], diameter: 20 mm, hole: 4 mm}
    pressure: 400 kPa
    signal: {frequency: 1 MHz, ramp_cycles: 2}
boundary:
  default: {type: absorbing, layer: 3 mm}
solver: {tolerance: 1e-5}
output:
  probes: {focus: [19.5 mm, 0]}
  probe_step: 20 ns
  statistics: {from: 24 us, harmonics: 3}
  lines: {axis: {from: [3 mm, 0], to: [30 mm, 0], points: 271}}
