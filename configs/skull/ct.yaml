# A bowl above a head, whose skull comes from a CT scan. docs/skull.md explains each step.
volumes:
  ct: {file: head.nii.gz, outside: 0}
mesh:
  box: {lower: [-33 mm, -33 mm, 10 mm], upper: [33 mm, 33 mm, 104 mm], size: 2.4 mm}
steady: {harmonics: 1}
degree: {space: 6}
medium: {material: itis_water, b_over_a: none}
regions:
  - {where: ct > 15, medium: {material: itis_brain, b_over_a: none}}
  - {where: ct > 300, medium: {hounsfield: ct, mapping: k_plan}}
transducers:
  - bowl: {apex: [0, 0, 95 mm], focus: [0, 0, 45 mm], diameter: 50 mm}
    pressure: 60 kPa
    signal: {frequency: 500 kHz}
boundary:
  default: {type: absorbing, layer: 6 mm}
output:
  statistics: {within: z < 60 mm}
  lines: {axis: {from: [0, 0, 95 mm], to: [0, 0, 16 mm], points: 791}}
