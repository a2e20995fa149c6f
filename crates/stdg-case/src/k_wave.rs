//! What k-Wave's names are called here. `docs/k-wave.md` says more.

const NAMES: [(&[&str], &str); 20] = [
    (&["kgrid", "kwavegrid", "nx", "ny", "nz"], "`mesh.box`, with `lower`, `upper` and `size`"),
    (&["dx", "dy", "dz"], "`mesh.box.size`, the size of a cell, which holds `degree.space` + 1 points along each axis"),
    (&["dt", "cfl"], "`time.step`, which may be a quarter of a period, since no CFL number limits it"),
    (&["nt"], "`time.steps`"),
    (&["tend", "tarray"], "`time.end`"),
    (&["pml", "pmlsize", "pmlalpha", "pmlinside"], "`boundary.default: {type: absorbing, layer: THICKNESS}`"),
    (&["alphacoeff"], "`medium.attenuation: {value: 0.5 dB/cm, at: 1 MHz}`"),
    (&["alphapower"], "`medium.attenuation.power`"),
    (&["bona"], "`medium.b_over_a`"),
    (&["c0"], "`medium.sound_speed`"),
    (&["rho0"], "`medium.density`"),
    (&["p0"], "`initial.p`"),
    (&["pmask", "umask", "ux", "uy", "uz"], "`transducers`, or a formula in `source`"),
    (&["sensor", "sensormask", "mask"], "`output.probes`, `output.lines` or `output.grid`"),
    (&["record"], "`output.statistics` or `output.fields`"),
    (&["recordstartindex"], "`output.statistics.from`"),
    (&["karray", "kwavearray"], "`transducers`"),
    (&["kwavediffusion", "kdiff"], "`heat`"),
    (&["thermalconductivity"], "`medium.thermal.conductivity`"),
    (&["perfusioncoeff", "bloodperfusionrate"], "`medium.thermal.perfusion`"),
];

/// Our name for one of k-Wave's, however that is capitalised.
pub(crate) fn ours(name: &str) -> Option<&'static str> {
    let plain = name.to_lowercase().replace(['_', '.'], "");
    NAMES.iter().find(|(theirs, _)| theirs.contains(&plain.as_str())).map(|(_, ours)| *ours)
}
