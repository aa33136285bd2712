//! Reads the tables that `summarize`, `plot` and `report` are given.

use std::io::{self, IsTerminal, Read};
use std::path::Path;

use anyhow::{Result, anyhow};
use report::{FigureSettings, Table};

use crate::failure::{InFile, usage};
use crate::flags::parse;

/// A table, and the name to call it by. `-` is standard input.
pub fn read_table(path: &Path) -> Result<(String, Table)> {
    let (name, bytes) = if path == "-" {
        if io::stdin().is_terminal() {
            return Err(usage(
                "`-` is standard input, but nothing is piped in",
                "pipe a table in, or give its path",
            ));
        }
        let mut bytes = Vec::new();
        (Path::new("standard input"), io::stdin().read_to_end(&mut bytes).map(|_| bytes))
    } else {
        (path, std::fs::read(path))
    };
    let bytes = bytes
        .map_err(|error| anyhow!("cannot read it: {error}\n  help: check the path"))
        .in_file(name)?;
    Ok((name.display().to_string(), Table::parse(&bytes).in_file(name)?))
}

/// The flags that `plot` and `report` share.
#[derive(clap::Args)]
pub struct FigureFlags {
    /// The score to show
    #[arg(long, default_value = "cc", value_parser = ["cc", "r2", "rmse", "nmse"])]
    measure: String,
    /// Start of decoded traces [default: the first step]
    #[arg(long, value_name = "TIME", allow_hyphen_values = true, value_parser = parse::time)]
    from: Option<f64>,
    /// End of decoded traces [default: 30 s after their start]
    #[arg(long, value_name = "TIME", allow_hyphen_values = true, value_parser = parse::time)]
    to: Option<f64>,
}

impl FigureFlags {
    pub fn settings(&self, only: Vec<(String, String)>) -> FigureSettings {
        FigureSettings {
            measure: self.measure.clone(),
            only,
            from: self.from,
            to: self.to,
        }
    }
}
