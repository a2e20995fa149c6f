# ITRUSST benchmark 6 (Aubry et al., J. Acoust. Soc. Am. 152, 1003, 2022): curved skin, skull and brain, in 3D on a box.
define:
  depth: 75 mm - hypot(min(x - 105 mm, 0), hypot(y, z))    # below the outer surface of the bone
mesh:
  box: {edges: [[-9 mm, 126 mm], [-42 mm, 42 mm], [-42 mm, 42 mm]], size: 2.65 mm}
steady: {harmonics: 1}
degree: {space: 6}
medium: {sound_speed: 1500, density: 1000}
regions:
  - {where: depth > -4 mm, medium: skin}
  - {where: depth > 0, medium: cortical_bone}
  - {where: 1.5 mm < depth < 5.5 mm, medium: trabecular_bone}
  - {where: depth > 6.5 mm, medium: brain}
transducers:
  - bowl: {apex: [0, 0, 0], focus: [64 mm, 0, 0], diameter: 64 mm}
    pressure: 60 kPa
    signal: {frequency: 500 kHz}
boundary:
  default: {type: absorbing, layer: 6 mm}
output:
  statistics: {within: depth > 6.5 mm}
  lines: {axis: {from: [0, 0, 0], to: [120 mm, 0, 0], points: 1201}}
