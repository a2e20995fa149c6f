# A burst of three cycles through the curved bone of ITRUSST benchmark 5 (Aubry et al., J. Acoust. Soc. Am. 152, 1003,
# 2022), until it has passed the focus.
define:
  depth: 75 mm - hypot(min(x - 105 mm, 0), hypot(y, z))    # below the outer surface of the bone
mesh:
  box: {edges: [[-9 mm, 99 mm], [-42 mm, 42 mm], [-42 mm, 42 mm]], size: 2.55 mm}
time: {end: 68 us, step: 0.68 us}
degree: {time: 3, space: 6}
solver: {tolerance: 3e-3}
medium: {sound_speed: 1500, density: 1000}
regions:
  # Its loss is the same at all frequencies, as that of baselines/explicit_3d.py is.
  - where: 0 < depth < 6.5 mm
    medium: {sound_speed: 2800, density: 1850, attenuation: {value: 4 dB/cm, at: 500 kHz, power: 0}}
transducers:
  - bowl: {apex: [0, 0, 0], focus: [64 mm, 0, 0], diameter: 64 mm}
    pressure: 60 kPa
    signal: {frequency: 500 kHz, cycles: 3, ramp_cycles: 1}
boundary:
  default: {type: absorbing, layer: 6 mm}
output:
  probe_step: 25 ns
  probes:
    at_40: [40 mm, 0, 0]
    at_45: [45 mm, 0, 0]
    at_50: [50 mm, 0, 0]
    at_55: [55 mm, 0, 0]
    at_60: [60 mm, 0, 0]
    at_65: [65 mm, 0, 0]
    at_70: [70 mm, 0, 0]
    at_75: [75 mm, 0, 0]
    at_80: [80 mm, 0, 0]
    at_85: [85 mm, 0, 0]
    at_90: [90 mm, 0, 0]
