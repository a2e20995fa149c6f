# A focused bowl in water and tissue. `stdg-hpc check` explains this case, `stdg-hpc` runs it, `stdg-hpc plot` draws it.
# Any number may carry a unit or be a formula; a bare number is SI. To follow a hint, remove the `# ` before its lines.

define:                       # your own names, for use anywhere
  f: 500 kHz
  wavelength: 1500 m/s / f

mesh:
  box: {lower: [-9 mm, 0], upper: [48 mm, 18 mm], size: wavelength / 2}
  axisymmetric: true          # x is the axis, y the radius

degree: {space: 5}            # of the polynomials in a cell; with cells of half a wavelength, 12 points in a wavelength

steady: {harmonics: 1}        # the state that a long tone settles into; for a strong wave, raise `harmonics` to 8
# For a pulse, take this in place of `steady`, and add `cycles: 5, ramp_cycles: 1` to the signal:
# time: {end: 44 us, step: 0.125 / f}

medium: {material: itis_water, b_over_a: none}    # for a strong wave, remove `b_over_a: none` here and below
regions:                      # other media; a later entry wins
  - {where: x > 12 mm, medium: {material: itis_brain, b_over_a: none}}

transducers:
  - bowl: {apex: [0, 0], focus: [20 mm, 0], diameter: 20 mm}
    power: 0.4 W              # or `pressure: 60 kPa` at its surface
    signal: {frequency: f}

boundary:                     # other types: wall, pressure, dirichlet, neumann
  default: {type: absorbing, layer: 2 * wavelength}

# For the temperature:
# heat: {schedule: [{duration: 10 s, duty: 1}, {duration: 10 s, duty: 0}]}

output:
  probes: {focus: [20 mm, 0]}
  probe_step: 0.02 / f
  fields: {every: 8}          # for ParaView: sixteenths of a period, or with `time` steps
  lines: {axis: {from: [2 mm, 0], to: [41 mm, 0], points: 157}}
