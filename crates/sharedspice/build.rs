//! Names the library within itself, which Python's `find_library` needs.

fn main() {
    if std::env::var("CARGO_CFG_TARGET_OS").is_ok_and(|system| system == "linux") {
        println!("cargo::rustc-cdylib-link-arg=-Wl,-soname,libwavelax_ngspice.so");
    }
}
