//! `man-pages`: the text of `--help` as manual pages, one a command.

use std::path::{Path, PathBuf};

use anyhow::{Context as _, Result};
use batch::Output;
use clap_mangen::Man;
use commands::Context;

/// Write a manual page for every command
#[derive(clap::Args)]
pub struct Args {
    /// Where they go, such as ~/.local/share/man/man1; it is created if need be
    folder: PathBuf,
}

impl Args {
    pub fn run(&self, given: &crate::given::Given, _: &Context) -> Result<()> {
        std::fs::create_dir_all(&self.folder).with_context(|| {
            format!("cannot create the folder {} (try another)", self.folder.display())
        })?;
        let mut command = (given.command_line)().disable_help_subcommand(true);
        // Building names the subcommands in full and hands them the global flags.
        command.build();
        write_pages(&command, &self.folder)
    }
}

fn write_pages(command: &clap::Command, folder: &Path) -> Result<()> {
    let page = Man::new(command.clone()).source(concat!("msdecode ", env!("CARGO_PKG_VERSION")));
    let mut text = Vec::new();
    page.render(&mut text)?;
    // The text after the flags has aligned columns, which filling would run together.
    let text = String::from_utf8(text)?.replace(".SH EXTRA\n", ".SH NOTES\n.nf\n");
    let mut output = Output::new(&folder.join(page.get_filename()), &[])?;
    output.write(text.as_bytes())?;
    output.finish()?;
    command
        .get_subcommands()
        .try_for_each(|subcommand| write_pages(subcommand, folder))
}
