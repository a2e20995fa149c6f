//! The page of the released sample of results.

use std::fs;
use std::path::Path;

#[test]
fn results_of_format_1_are_drawn() {
    let directory = Path::new(env!("CARGO_TARGET_TMPDIR")).join("page");
    fs::create_dir_all(&directory).unwrap();
    for file in fs::read_dir(Path::new(env!("CARGO_MANIFEST_DIR")).join("../../tests/formats/1")).unwrap().flatten() {
        fs::copy(file.path(), directory.join(file.file_name())).unwrap();
    }
    let page = fs::read_to_string(stdg_plot::draw(&directory).unwrap()).unwrap();
    for words in ["Functionals", "Probe", "Line cut", "Statistics", "data:image/png"] {
        assert!(page.contains(words), "{words}");
    }
    assert!(stdg_plot::draw(&directory.join("nowhere")).unwrap_err().contains("finished run"));
}
