//! Summaries as one tidy table for programs, and as rounded tables for people.

use super::line::{Estimate, Gain, Line};
use super::{Summary, distinct};

const COLUMNS: &str = "measure,observation,n,mean,low,high,versus,pairs,gain,gain_low,gain_high,gain_percent,test,t,p,p_fdr,p_wilcoxon,p_ks";
const READABLE: [&str; 10] = [
    "measure",
    "n",
    "mean [95%]",
    "versus",
    "gain [95%]",
    "gain, %",
    "p",
    "p, FDR",
    "p, Wilcoxon",
    "p, KS",
];

/// A cell of the tidy table. NaN is a missing number.
#[derive(Clone)]
pub enum Value {
    Text(String),
    Number(f64),
}

/// The header and the rows of several summaries. A condition's column is empty where a summary
/// lacks it.
pub fn tidy(summaries: &[Summary]) -> (Vec<String>, Vec<Vec<Value>>) {
    let conditions = conditions(summaries.iter().flat_map(|summary| &summary.lines));
    let header = ["table", "kind"]
        .into_iter()
        .chain(conditions.iter().copied())
        .chain(COLUMNS.split(','));
    let header: Vec<String> = header.map(str::to_owned).collect();
    let text = |text: &str| Value::Text(text.to_owned());
    let numbers = |e: Estimate| [e.count as f64, e.mean, e.low, e.high].map(Value::Number);
    let mut rows = Vec::new();
    for summary in summaries {
        for line in &summary.lines {
            let mut row = vec![text(&summary.name), text(summary.kind.name)];
            row.extend(
                conditions
                    .iter()
                    .map(|column| condition(line, column))
                    .map(|cell| match cell.parse::<f64>() {
                        // A negative lag is a number, and needs no apostrophe.
                        Ok(number) if number < 0.0 && number.to_string() == cell => {
                            Value::Number(number)
                        }
                        _ => text(cell),
                    }),
            );
            row.extend([text(&line.measure), text(line.unit.name)]);
            row.extend(numbers(line.estimate));
            if let Some(gain) = &line.gain {
                row.push(text(&gain.versus));
                row.extend(numbers(gain.estimate));
                row.extend([
                    Value::Number(gain.percent),
                    text(&gain.test),
                    Value::Number(gain.t.statistic),
                ]);
                row.extend(p_values(gain).map(Value::Number));
            }
            row.resize(header.len(), text(""));
            rows.push(row);
        }
    }
    (header, rows)
}

impl Summary {
    /// The header and then the rows, rounded, and without the columns that are empty.
    pub fn readable(&self) -> Vec<Vec<String>> {
        let conditions = conditions(self.lines.iter());
        let mut rows: Vec<Vec<String>> = vec![
            conditions
                .iter()
                .chain(&READABLE)
                .map(|&name| name.to_owned())
                .collect(),
        ];
        for line in &self.lines {
            let mut row: Vec<String> = conditions
                .iter()
                .map(|column| condition(line, column).to_owned())
                .collect();
            row.extend([
                line.measure.clone(),
                line.estimate.count.to_string(),
                with_bounds(line.estimate),
            ]);
            if let Some(gain) = &line.gain {
                row.extend([
                    gain.versus.clone(),
                    with_bounds(gain.estimate),
                    rounded(gain.percent),
                ]);
                row.extend(p_values(gain).map(rounded));
            }
            row.resize(rows[0].len(), String::new());
            rows.push(row);
        }
        let used: Vec<usize> = (0..rows[0].len())
            .filter(|&c| rows[1..].iter().any(|row| !row[c].is_empty()))
            .collect();
        rows.iter()
            .map(|row| used.iter().map(|&column| row[column].clone()).collect())
            .collect()
    }

    /// What goes with [`Summary::readable`]: what one observation is, and which test gave p.
    pub fn caption(&self) -> String {
        let tests = self
            .lines
            .iter()
            .filter_map(|line| Some(line.gain.as_ref()?.test.as_str()));
        match distinct(tests.filter(|test| !test.is_empty()))
            .join(" test, or the ")
            .as_str()
        {
            "" => self.explanation(),
            tests => {
                format!(
                    "{} p is from the {tests} test; FDR is its Benjamini-Hochberg adjustment.",
                    self.explanation()
                )
            }
        }
    }

    pub fn markdown(&self) -> String {
        let mut rows: Vec<Vec<String>> = self
            .readable()
            .iter()
            .map(|row| row.iter().map(|cell| escaped(cell)).collect())
            .collect();
        let width = |column: usize| {
            rows.iter()
                .map(|row| row[column].chars().count())
                .fold(3, usize::max)
                .min(60)
        };
        let widths: Vec<usize> = (0..rows[0].len()).map(width).collect();
        rows.insert(1, widths.iter().map(|&width| "-".repeat(width)).collect());
        let mut text =
            format!("## {} ({})\n\n{}\n\n", escaped(&self.name), self.kind.name, self.caption());
        for row in rows {
            text.extend(
                row.iter()
                    .zip(&widths)
                    .map(|(cell, &width)| format!("| {cell:width$} ")),
            );
            text.push_str("|\n");
        }
        text
    }
}

fn conditions<'a>(lines: impl Iterator<Item = &'a Line>) -> Vec<&'a str> {
    distinct(
        lines
            .flat_map(|line| &line.keys)
            .map(|(column, _)| column.as_str()),
    )
}

fn condition<'a>(line: &'a Line, column: &str) -> &'a str {
    line.keys
        .iter()
        .find(|(name, _)| name == column)
        .map_or("", |(_, text)| text)
}

fn p_values(gain: &Gain) -> [f64; 4] {
    [gain.t.p, gain.adjusted, gain.wilcoxon, gain.smirnov]
}

fn with_bounds(Estimate { mean, low, high, .. }: Estimate) -> String {
    if low.is_nan() {
        rounded(mean)
    } else {
        format!("{} [{}, {}]", rounded(mean), rounded(low), rounded(high))
    }
}

/// At least three significant digits.
fn rounded(number: f64) -> String {
    match number.abs() {
        size if size.is_nan() => String::new(),
        0.0 => "0".to_owned(),
        size @ 1e-3..1e6 => format!("{number:.*}", (2.0 - size.log10().floor()).max(0.0) as usize),
        _ => format!("{number:.2e}"),
    }
}

/// Keeps a name from being read as markup. Brackets alone make no link.
fn escaped(text: &str) -> String {
    let mut escaped = String::new();
    for character in text.chars() {
        if "\\`*_<>&|~$".contains(character) || (character == '(' && escaped.ends_with(']')) {
            escaped.push('\\');
        }
        escaped.push(if character.is_control() { ' ' } else { character });
    }
    escaped
}
