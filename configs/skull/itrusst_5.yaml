# ITRUSST benchmark 5 (Aubry et al., J. Acoust. Soc. Am. 152, 1003, 2022): a curved bone in water, in 3D on a box.
define:
  depth: 75 mm - hypot(min(x - 105 mm, 0), hypot(y, z))    # below the outer surface of the bone
mesh:
  box: {edges: [[-9 mm, 126 mm], [-42 mm, 42 mm], [-42 mm, 42 mm]], size: 2.65 mm}
steady: {harmonics: 1}
degree: {space: 6}
medium: {sound_speed: 1500, density: 1000}
regions:
  - {where: 0 < depth < 6.5 mm, medium: cortical_bone}
transducers:
  - bowl: {apex: [0, 0, 0], focus: [64 mm, 0, 0], diameter: 64 mm}
    pressure: 60 kPa
    signal: {frequency: 500 kHz}
boundary:
  default: {type: absorbing, layer: 6 mm}
output:
  statistics: {within: depth > 6.5 mm}
  lines: {axis: {from: [0, 0, 0], to: [120 mm, 0, 0], points: 1201}}
