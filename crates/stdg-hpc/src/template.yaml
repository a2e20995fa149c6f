# A focused bowl in water and tissue. `stdg-hpc check` sizes this case, `stdg-hpc` runs it, `stdg-hpc plot` draws it.
# Any number may carry a unit or be a formula; a bare number is SI.

define:                       # your own names, for use anywhere
  f: 500 kHz
  wavelength: 1500 m/s / f

mesh:
  box: {lower: [-9 mm, 0], upper: [42 mm, 18 mm], size: wavelength / 2}
  # file: head.msh            # or a Gmsh file, with `scale: 1 mm`
  axisymmetric: true          # x is the axis, y the radius

steady: {harmonics: 1}        # the state that a long tone settles into; a strong wave needs more harmonics
# time: {end: 40 us, step: 0.25 / f}              # instead, for a pulse; with `time: 3` in `degree`
degree: {space: 5}

medium: {sound_speed: 1500, density: 1000}        # add `b_over_a: 5` to make it nonlinear
regions:                      # other media; a later entry wins
  - {where: x > 12 mm, medium: brain}

transducers:
  - bowl: {apex: [0, 0], focus: [20 mm, 0], diameter: 20 mm}
    pressure: 60 kPa          # ρc times the velocity of the surface
    signal: {frequency: f}    # with `time`, `cycles: 5` makes a burst

boundary:                     # other types: wall, pressure, dirichlet, neumann
  default: {type: absorbing, layer: 2 * wavelength}

output:
  probes: {focus: [20 mm, 0]}
  fields: {every: 4}          # sixteenths of a period, or with `time` slabs; for ParaView and for `plot`
  lines: {axis: {from: [2 mm, 0], to: [35 mm, 0], points: 133}}
