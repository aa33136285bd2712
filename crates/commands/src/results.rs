//! Reads the tables that `summarize`, `plot` and `report` are given.

use std::path::{Path, PathBuf};

use anyhow::{Result, anyhow};
use batch::{InFile, usage};
use report::Table;

use crate::context::Context;

/// A table, and the name to call it by. `-` is the console's input.
pub fn read_table(path: &Path, context: &Context) -> Result<(String, Table)> {
    let (name, bytes) = if path == "-" {
        let Some(bytes) = context.piped_input().transpose() else {
            return Err(usage(
                "`-` is standard input, but nothing is piped in",
                "pipe a table in, or give its path",
            ));
        };
        (Path::new("standard input"), bytes)
    } else {
        (path, std::fs::read(path))
    };
    let bytes = bytes
        .map_err(|error| anyhow!("cannot read it: {error}\n  help: check the path"))
        .in_file(name)?;
    Ok((name.display().to_string(), Table::parse(&bytes).in_file(name)?))
}

/// The tables that can be read, those of one kind and different recordings pooled. One that fails
/// is reported, and the others go on.
pub fn read_pooled(paths: &[PathBuf], context: &Context) -> Vec<(String, Table)> {
    let mut tables = Vec::new();
    for path in paths {
        match read_table(path, context) {
            Ok(table) => tables.push(table),
            Err(error) => context.report(&error),
        }
    }
    report::pool(tables)
}
