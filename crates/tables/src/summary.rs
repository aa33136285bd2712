//! The table of `summarize`.

use crate::layout::{Column, Layout, column, key};

const CONDITIONS: Column =
    column("<condition>", "the columns that name the condition, such as decoder or base");

/// The table of `summarize`. Its header comes from [`summary_header`].
pub const SUMMARY: Layout = Layout {
    name: "summary",
    row: "condition and comparison",
    columns: &[
        column("table", "the input"),
        column("kind", "what made it"),
        CONDITIONS,
        key("measure", "what is averaged"),
        key("observation", "what counts as one observation"),
        column("n", "how many there are"),
        column("mean", "the mean over them"),
        column("low", "its lower 95% bound"),
        column("high", "its upper 95% bound"),
        column("versus", "what the condition is compared with"),
        column("pairs", "the observations that have both"),
        column("gain", "the mean difference"),
        column("gain_low", "its lower 95% bound"),
        column("gain_high", "its upper 95% bound"),
        column("gain_percent", "the gain as a share of the score of `versus`"),
        column("test", "the t-test of the gain"),
        column("t", "its statistic"),
        column("p", "its p-value"),
        key("p_fdr", "p after Benjamini-Hochberg adjustment over the table's tests"),
        column("p_wilcoxon", "the Wilcoxon signed-rank test of the same comparison"),
        column("p_ks", "the Kolmogorov-Smirnov test of the same comparison"),
    ],
};

/// The header of [`SUMMARY`] whose conditions are named by these columns.
pub fn summary_header(conditions: &[&str]) -> Vec<String> {
    let mut header = Vec::new();
    for column in SUMMARY.columns {
        if *column == CONDITIONS {
            header.extend(conditions.iter().map(|&name| name.to_owned()));
        } else {
            header.push(column.name.to_owned());
        }
    }
    header
}
