//! The header in the repository is the one that the source gives.

use std::path::Path;

#[test]
fn the_header_is_current() {
    let root = Path::new(env!("CARGO_MANIFEST_DIR"));
    let bindings = cbindgen::Builder::new()
        .with_config(cbindgen::Config::from_file(root.join("cbindgen.toml")).unwrap())
        .with_src(root.join("src/lib.rs"))
        .generate()
        .unwrap();
    let (path, mut generated) = (root.join("include/wavelax.h"), Vec::new());
    if std::env::var_os("WAVELAX_WRITE_HEADER").is_some() {
        bindings.write_to_file(&path);
    }
    bindings.write(&mut generated);
    assert!(
        std::fs::read(path).unwrap() == generated,
        "the header is stale; run this test with WAVELAX_WRITE_HEADER=1"
    );
}
