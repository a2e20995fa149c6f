//! The manual's table of keys is the one that the declarations give.

const PAGE: &str = concat!(env!("CARGO_MANIFEST_DIR"), "/../../docs/case-file.md");

#[test]
fn the_manual_lists_the_declared_keys() {
    let page = std::fs::read_to_string(PAGE).unwrap();
    let (before, rest) = page.split_once("<!-- keys -->\n").unwrap();
    let (_, after) = rest.split_once("<!-- /keys -->").unwrap();
    let current = format!("{before}<!-- keys -->\n{}<!-- /keys -->{after}", stdg_case::schema::manual());
    if std::env::var_os("STDG_UPDATE_MANUAL").is_some() {
        std::fs::write(PAGE, current).unwrap();
    } else {
        assert!(page == current, "run `STDG_UPDATE_MANUAL=1 cargo test --release -p stdg-case`");
    }
}
