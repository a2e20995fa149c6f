mesh:
  box: {lower: [0, 0], upper: [1, 0.5], cells: [4, 2]}
steady: {harmonics: 2, frequency: 1}
degree: {space: 2}
model: {gamma: 2, delta: 1, eta: 1, theta: 1}
regions:
  - {where: x > 0.5, model: {beta: 0.001, zeta: 0.001}}
boundary:
  default: {type: absorbing}
  x_min: {type: pressure, p: 0.002 * sin(2*pi*t + y)}
solver: {tolerance: 1e-9}
checkpoint: {every: 1000}
output:
  probes: {a: [0.6, 0.2]}
  probe_step: 0.125
  fields: {every: 8}
  lines: {cut: {from: [0.1, 0.1], to: [0.9, 0.3], points: 5}}
