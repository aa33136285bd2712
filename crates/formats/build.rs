//! Tells whether HDF5 can be asked not to lock files, which came with 1.10.7 and 1.12.1.

fn main() {
    println!("cargo::rerun-if-changed=build.rs");
    println!("cargo::rustc-check-cfg=cfg(has_file_locking)");
    let at_least = |version| std::env::var_os(format!("DEP_HDF5_VERSION_{version}")).is_some();
    if at_least("1_12_1") || (at_least("1_10_7") && !at_least("1_12_0")) {
        println!("cargo::rustc-cfg=has_file_locking");
    }
}
