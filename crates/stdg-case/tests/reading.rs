//! Reading cases from text.

use std::path::Path;

use stdg_case::{Case, Files, Volume, VolumeSource};
use stdg_mesh::gmsh::Imported;

const CASE: &str = "\
define: {width: 2 * half, half: 5 mm}
mesh: {box: {lower: [0, 0], upper: [width, half], size: 1 mm}}
time: {end: 1 us, step: 0.3 us}
medium: water
";

struct Text<'a>(&'a str);

impl Files for Text<'_> {
    fn read(&self, _: &Path, _: u64) -> Result<Vec<u8>, String> {
        Ok(self.0.into())
    }

    fn mesh(&self, _: &Path) -> Result<Imported, String> {
        Err("there is no such file".into())
    }

    fn volume(&self, _: &VolumeSource, _: usize, _: [[f64; 3]; 2]) -> Result<Box<dyn Volume>, String> {
        Err("there is no such file".into())
    }
}

fn read(text: &str, overrides: &[&str]) -> Result<Case, String> {
    let overrides: Vec<_> = overrides.iter().map(|&assignment| assignment.into()).collect();
    Case::read(Path::new("case.yaml"), &overrides, None, &Text(text)).map_err(|error| error.to_string())
}

#[track_caller]
fn refusal(text: &str, overrides: &[&str]) -> String {
    read(text, overrides).err().expect("the case should be refused")
}

#[test]
fn units_definitions_and_defaults_are_settled() {
    let case = read(CASE, &[]).unwrap();
    assert_eq!((case.mesh.cells(), case.time.slabs), (50, 4));
    assert_eq!((case.degree.time, case.degree.space, case.solver.settings.tolerance), (2, 3, 1e-8));
    assert!((case.problem.background.model.speed() - 1500.0).abs() < 1e-9);
}

#[test]
fn the_stored_case_is_the_same_case() {
    let case = read(CASE, &["degree.space=5", "source.p=sin(x) * t"]).unwrap();
    assert_eq!(read(&case.to_yaml(), &[]).unwrap().identity(), case.identity());
}

#[test]
fn the_identity_goes_by_value_and_not_by_spelling() {
    let identity = |overrides: &[&str]| read(CASE, overrides).unwrap().identity();
    assert_eq!(identity(&["define.half=0.5 cm"]), identity(&[]));
    assert_ne!(identity(&["define.half=0.6 cm"])["mesh"], identity(&[])["mesh"]);
}

#[test]
fn errors_name_the_line_the_key_and_a_remedy() {
    let misspelt = refusal(&format!("{CASE}solver: {{tolerence: 1e-3}}"), &[]);
    assert!(misspelt.starts_with("case.yaml:5: solver.tolerence:") && misspelt.contains("`tolerance`?"), "{misspelt}");
    assert!(refusal(&format!("{CASE}axisymmetric: true"), &[]).contains("belongs in `mesh.axisymmetric`"));
    assert!(refusal(CASE, &["time.end=3 mm"]).starts_with("--set time.end=3 mm: time.end: the unit"));
    assert!(refusal(CASE, &["time.end=null"]).contains("`end` is missing"));
    assert!(refusal(CASE, &["define.half=width"]).contains("in a circle"));
}
