//! `plot`: one figure of a table, as SVG or PNG.

use std::path::Path;
use std::str::FromStr;

use anyhow::{Result, anyhow, bail};
use batch::usage;
use recording::list;
use report::Figure;
use serde::{Deserialize, Serialize};

use crate::context::Context;
use crate::results::{View, note_all, note_ignored, read_table, with_records};
use crate::settings::Written;

/// A text that a row must have in a column, written `target=elbow`.
#[derive(Clone, Debug, PartialEq)]
pub struct Condition {
    column: String,
    text: String,
}

impl FromStr for Condition {
    type Err = &'static str;

    fn from_str(text: &str) -> Result<Self, Self::Err> {
        let (column, text) = text
            .split_once('=')
            .ok_or("give a column and a text, as target=elbow")?;
        Ok(Self { column: column.to_owned(), text: text.to_owned() })
    }
}

/// The settings of `plot`.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
#[serde(default, rename_all = "kebab-case")]
#[non_exhaustive]
pub struct Settings {
    /// Which of the table's figures to draw; `None` is the first.
    pub figure: Option<String>,
    /// The rows to draw. Conditions on the same column are alternatives.
    pub only: Vec<Written<Condition>>,
    /// The score and the span to show.
    #[serde(flatten)]
    pub view: View,
}

/// Draws one figure of a table. The output's extension chooses SVG or PNG, and `-` is SVG.
pub fn run(table: &Path, output: &Path, settings: &Settings, context: &Context) -> Result<()> {
    context.begin("plot", settings)?;
    let is_png = is_png(output)?;
    let mut output = context.output(output, &with_records(&[table.to_owned()]))?;
    let read = read_table(table, context)?;
    note_ignored(std::slice::from_ref(&read), context);
    let (name, table) = read;
    let only = settings
        .only
        .iter()
        .map(|only| (only.column.clone(), only.text.clone()));
    let wanted = settings.view.settings(only.collect());
    let bytes = context.about(Path::new(&name), || {
        note_all(&report::cautions(&table)?, context);
        let figures = report::figures(&table, &wanted)?;
        let figure = choose(&figures, settings.figure.as_deref(), context)?;
        Ok(if is_png { figure.png()? } else { figure.svg()?.into_bytes() })
    })?;
    context.feedback.proceed()?;
    output.write(&bytes)?;
    output.finish()
}

fn is_png(output: &Path) -> Result<bool> {
    match output.extension().unwrap_or_default().to_ascii_lowercase() {
        ending if ending == "png" => Ok(true),
        ending if ending == "svg" || output == Path::new("-") => Ok(false),
        _ => Err(usage(
            format!("{} names no format of figures", output.display()),
            "end it in .svg or .png",
        )),
    }
}

fn choose<'a>(figures: &'a [Figure], name: Option<&str>, context: &Context) -> Result<&'a Figure> {
    let Some((first, others)) = figures.split_first() else {
        bail!(
            "there are no numbers to draw\n  help: check --only, and the notes of the command \
             that made the table"
        );
    };
    let Some(name) = name else {
        let others = others.iter().map(Figure::name);
        context
            .feedback
            .note_names("--figure draws this table's other figures", others);
        return Ok(first);
    };
    figures
        .iter()
        .find(|figure| figure.name() == name)
        .ok_or_else(|| {
            let names = list(figures.iter().map(Figure::name));
            anyhow!("it has no figure `{name}`\n  help: choose from: {names}")
        })
}
