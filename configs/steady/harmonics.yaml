# A 1 MHz bowl in water, driven hard enough to raise a dozen harmonics at its focus. The cells are half a wavelength.
mesh:
  box: {edges: [[-4.5 mm, 33 mm], [0, 13.5 mm]], size: 0.75 mm}
  axisymmetric: true
steady: {harmonics: 12}
degree: {space: 5}
medium: water
transducers:
  - bowl: {apex: [0, 0], focus: [20 mm, 0], diameter: 20 mm}
    pressure: 1 MPa
    signal: {frequency: 1 MHz}
boundary:
  default: {type: absorbing, layer: 3 mm}
output:
  probes: {focus: [19.5 mm, 0]}
  lines: {axis: {from: [3 mm, 0], to: [28 mm, 0], points: 251}}
