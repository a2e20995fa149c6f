# The wave of fubini.yaml in a lossy fluid, followed to twice its shock distance.
# The front is about a hundredth of a wavelength thick, which sets the cells and the step.
define:
  drive: 10 MPa * sin(2*pi * 1 MHz * t)
mesh:
  box: {lower: [0, 0], upper: [24 mm, 0.0375 mm], cells: [640, 1]}
time: {end: 19 us, step: 12.5 ns}
degree: {time: 2, space: 3}
medium: {sound_speed: 1500, density: 1000, b_over_a: 7.5493, attenuation: {value: 0.25 dB/cm, at: 1 MHz}}
boundary:
  default: {type: wall}
  x_min: {type: pressure, p: drive}
  x_max: {type: absorbing}
solver: {tolerance: 1e-6}
output:
  probes: {past_shock: [22.5 mm, 0]}
  probe_step: 4 ns
  statistics: {from: 18 us, frequency: 1 MHz, harmonics: 5}
  lines: {axis: {from: [0, 0], to: [22.5 mm, 0], points: 61}}
