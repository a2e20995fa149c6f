//! From Hounsfield units H to a medium. `docs/meshes-and-media.md` gives the sources.

/// A mapping, as formulas in H and in its largest value H_max.
pub(crate) struct Mapping {
    /// In kg/m³. The other formulas may call it `rho`.
    pub density: &'static str,
    pub sound_speed: &'static str,
    /// At 1 MHz, and in proportion to the frequency.
    pub loss: &'static str,
}

/// The names of [`MAPPINGS`].
pub(crate) const NAMES: &[&str] = &["k_plan", "aubry", "marsac"];

pub(crate) const MAPPINGS: [Mapping; 3] = [
    // The default calibration of k-Plan: straight between (−990, 1.2), (60, 1060), (1000, 1530) and (1950, 2150).
    Mapping {
        density: "1.2 + 1058.8/1050 * (min(max(H, -990), 60) + 990) + 470/940 * (min(max(H, 60), 1000) - 60) \
                  + 620/950 * (min(max(H, 1000), 1950) - 1000)",
        sound_speed: "1.33 * rho + 167",
        loss: "if(rho > 1150, 13.3 dB/cm, 0)",
    },
    // Aubry et al., J. Acoust. Soc. Am. 113, 84, 2003, by the porosity 1 − H/H_max.
    Mapping {
        density: "1000 + 1200 * min(max(H / H_max, 0), 1)",
        sound_speed: "1500 + 1600 * min(max(H / H_max, 0), 1)",
        loss: "2.3026 + 89.80 * sqrt(1 - min(max(H / H_max, 0), 1))",
    },
    // Marsac et al., Int. J. Hyperthermia 33, 635, 2017.
    Mapping {
        density: "1000 + 1700 * min(max(H / H_max, 0), 1)",
        sound_speed: "1500 + 1500 * min(max(H / H_max, 0), 1)",
        loss: "0",
    },
];
