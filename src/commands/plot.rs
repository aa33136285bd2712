//! `plot`: one figure of a table, as SVG or PNG.

use std::path::{Path, PathBuf};

use anyhow::{Result, anyhow};
use batch::usage;
use commands::Context;
use commands::results::read_table;
use report::Figure;

use crate::results::FigureFlags;

/// Draw a table as an SVG or PNG figure
#[derive(clap::Args)]
pub struct Args {
    /// The table, or - for standard input
    #[arg(value_name = "TABLE")]
    table: PathBuf,
    /// The figure to write: FIG.svg or FIG.png; - is SVG on standard output
    #[arg(long, short, value_name = "FIG")]
    output: PathBuf,
    /// Which of the table's figures to draw [default: the first; a note names the others]
    #[arg(long, value_name = "NAME")]
    figure: Option<String>,
    /// Draw only the rows with this text in this column, as target=elbow; may be repeated
    #[arg(long, value_name = "COLUMN=TEXT", value_parser = condition)]
    only: Vec<(String, String)>,
    #[command(flatten)]
    flags: FigureFlags,
}

impl Args {
    pub fn run(&self, _: &crate::given::Given, context: &Context) -> Result<()> {
        let is_png = self.is_png()?;
        let mut output = context.output(&self.output, &[&self.table])?;
        let (name, table) = read_table(&self.table, context)?;
        let bytes = context.about(Path::new(&name), || {
            let figures = report::figures(&table, &self.flags.settings(self.only.clone()))?;
            let figure = self.choose(&figures, context)?;
            Ok(if is_png { figure.png()? } else { figure.svg()?.into_bytes() })
        })?;
        output.write(&bytes)?;
        output.finish()
    }

    fn is_png(&self) -> Result<bool> {
        match self
            .output
            .extension()
            .unwrap_or_default()
            .to_ascii_lowercase()
        {
            ending if ending == "png" => Ok(true),
            ending if ending == "svg" || self.output == Path::new("-") => Ok(false),
            _ => Err(usage(
                format!("{} names no format of figures", self.output.display()),
                "end it in .svg or .png",
            )),
        }
    }

    fn choose<'a>(&self, figures: &'a [Figure], context: &Context) -> Result<&'a Figure> {
        let Some((first, others)) = figures.split_first() else {
            return Err(anyhow!(
                "there are no numbers to draw\n  help: check --only, and the notes of the command \
                 that made the table"
            ));
        };
        let Some(name) = &self.figure else {
            context.feedback.note_names(
                "--figure draws this table's other figures",
                others.iter().map(Figure::name),
            );
            return Ok(first);
        };
        figures
            .iter()
            .find(|figure| figure.name() == name)
            .ok_or_else(|| {
                anyhow!(
                    "it has no figure `{name}`\n  help: choose from: {}",
                    recording::list(figures.iter().map(Figure::name))
                )
            })
    }
}

fn condition(text: &str) -> Result<(String, String), String> {
    let (column, text) = text
        .split_once('=')
        .ok_or("give a column and a text, as target=elbow")?;
    Ok((column.to_owned(), text.to_owned()))
}
