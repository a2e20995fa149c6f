# A plane 1 MHz wave of 5 MPa steepens in liver, whose loss grows almost linearly with frequency.
define:
  half_wavelength: 0.785 mm
mesh:
  box: {lower: [0, 0], upper: [26 mm, half_wavelength], size: half_wavelength}
steady: {harmonics: 16, frequency: 1 MHz}
degree: {space: 5}
medium:
  sound_speed: 1570
  density: 1064
  b_over_a: 7.6
  attenuation: {value: 0.5 dB/cm, at: 1 MHz, power: 1.1}
boundary:
  default: {type: wall}
  x_min: {type: pressure, p: 5 MPa * sin(2*pi * 1 MHz * t)}
  x_max: {type: absorbing}
output:
  probes: {deep: [25 mm, 0]}
  lines: {axis: {from: [0, 0], to: [25 mm, 0], points: 101}}
