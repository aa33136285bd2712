//! Builds the presets of `configs/` into the binary, and tells the tests whether real recordings
//! are at hand.

use std::path::Path;
use std::{env, fs};

fn main() -> Result<(), Box<dyn std::error::Error>> {
    println!("cargo::rerun-if-changed=configs");
    let mut presets = Vec::new();
    for entry in fs::read_dir("configs")? {
        let path = entry?.path();
        let name = path
            .file_name()
            .and_then(|name| name.to_str()?.strip_suffix(".toml"));
        if let Some(name) = name.filter(|name| !name.starts_with('.')) {
            presets.push((name.to_owned(), fs::read_to_string(&path)?));
        }
    }
    presets.sort();
    fs::write(Path::new(&env::var("OUT_DIR")?).join("presets.rs"), format!("&{presets:?}"))?;

    println!("cargo::rustc-check-cfg=cfg(real_data)");
    println!("cargo::rerun-if-env-changed=MSDECODE_TEST_DATA");
    if env::var_os("MSDECODE_TEST_DATA").is_some_and(|folder| !folder.is_empty()) {
        println!("cargo::rustc-cfg=real_data");
    }
    Ok(())
}
