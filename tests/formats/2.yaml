# Its probes go into a journal.
mesh:
  box: {lower: [0, 0], upper: [1, 1], cells: [2, 2]}
time: {end: 1, steps: 8}
degree: {time: 1, space: 1}
model: {alpha: 1, beta: 1e-3, gamma: 2}
regions:
  - {where: x > 0.5, model: {alpha: 0.5}}
source: {p: 0.01 * sin(3*t) * exp(-x^2)}
initial: {p: 0.02 * y}
exact: {p: 0.01 * t}
boundary:
  y_min: {type: pressure, p: 0.01 * t}
transducers:
  - {piston: {center: [0.2, 0.5], normal: [1, 0], diameter: 0.4}, pressure: 0.01, signal: {formula: t^2}}
adaptivity: {steps: 0}
solver: {tolerance: 1e-12, time_ranks: 1}
checkpoint: {every: 8}
output:
  probes: {a: [0.3, 0.6]}
  probe_step: 0.005
  fields: {every: 4}
  statistics: {from: 0.25}
  lines: {cut: {from: [0.1, 0.1], to: [0.9, 0.8], points: 3}}
