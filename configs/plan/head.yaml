# A treatment through the skull: a 128-element array, corrected delays, and the temperature. See docs/plan.md.
define:                       # a made-up head; for a scan, replace `ct` and what it uses by the `volumes` below
  depth: 78 mm * (1 - sqrt((x / 70 mm)^2 + (y / 85 mm)^2 + (z / 78 mm)^2))
  in_skull: (depth - 4 mm) / (6.5 mm + 2.5 mm * sin(x / 6 mm + 1) * cos(y / 8 mm))
  ct: if(0 < in_skull < 1, 1700 - 900 * sin(pi * in_skull)^4, if(depth > 0, 35, 0))
# volumes:
#   ct: {file: head.nii.gz, outside: 0}
mesh:
  box: {lower: [-36 mm, -36 mm, 20 mm], upper: [36 mm, 36 mm, 101.6 mm], size: 2.4 mm}
steady: {harmonics: 1}
degree: {space: 6}
medium: {material: itis_water, b_over_a: none}
regions:
  - {where: ct > 15, medium: {material: itis_brain, b_over_a: none}}
  - where: ct > 300
    medium: {material: itis_cortical_skull, hounsfield: ct, thermal: {absorbed: 0.28}}
transducers:
  - elements:
      file: array.csv
      origin: [0, 0, 92 mm]
      axis: [0, 0, -1]
      diameter: 3.6 mm
      towards: [0, 0, 47 mm]
    steer: [3 mm, 0, 47 mm]
    correct: true
    power: 20 W
    signal: {frequency: 500 kHz}
boundary:
  default: {type: absorbing, layer: 6 mm}
heat:
  schedule: [{duration: 10 s, duty: 1}, {duration: 10 s, duty: 0}]
output:
  statistics: {within: z < 60 mm}
  probes: {target: [3 mm, 0, 47 mm]}
  grid: {spacing: 0.75 mm}    # with a scan: {like: ct}
