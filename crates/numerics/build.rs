//! Links the system's OpenBLAS, which serves both ndarray and ndarray-linalg.

fn main() {
    println!("cargo::rerun-if-changed=build.rs");
    // Some distributions ship the library without a .pc file; the linker's own search finds it
    // there.
    if pkg_config::probe_library("openblas").is_err() {
        println!("cargo::rustc-link-lib=openblas");
    }
}
