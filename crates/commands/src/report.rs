//! `report`: the figures and summaries of several tables in one HTML file.

use std::path::{Path, PathBuf};

use anyhow::Result;
use report::{Page, Summary, SummarySettings};
use serde::{Deserialize, Serialize};

use crate::context::Context;
use crate::results::{View, read_pooled, with_records};

/// The settings of `report`.
#[derive(Clone, Debug, Serialize, Deserialize)]
#[serde(default, rename_all = "kebab-case")]
#[non_exhaustive]
pub struct Settings {
    /// The heading of the page.
    pub title: String,
    /// The score and the span to show.
    #[serde(flatten)]
    pub view: View,
}

impl Default for Settings {
    fn default() -> Self {
        Self { title: "Decoding report".to_owned(), view: View::default() }
    }
}

/// Writes one page with a section per table. One that fails is reported, and the others go on.
pub fn run(
    tables: &[PathBuf],
    output: &Path,
    settings: &Settings,
    context: &Context,
) -> Result<()> {
    context.begin("report", settings)?;
    let mut output = context.output(output, &with_records(tables))?;
    let of_figures = settings.view.settings(Vec::new());
    let measure = settings.view.measure.clone();
    let of_summary = SummarySettings { measure, ..SummarySettings::default() };
    let mut page = Page::default();
    for (name, table) in read_pooled(tables, context) {
        let added = context.about(Path::new(&name), || {
            let summary = Summary::new(&name, &table, &of_summary)?;
            let figures = report::figures(&table, &of_figures)?;
            Ok(page.add(&name, &summary, &figures)?)
        });
        context.feedback.proceed()?;
        if let Err(error) = added {
            context.report(&error);
        }
    }
    if !page.is_empty() {
        output.write(page.html(&settings.title).as_bytes())?;
    }
    output.finish()
}
