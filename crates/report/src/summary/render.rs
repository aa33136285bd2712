//! Summaries as one tidy table for programs, and as rounded tables for people.

use super::lines::{Summary, distinct};
use crate::statistics::{Estimate, Gain, Line};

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

/// Longer cells of a Markdown table are not aligned with the rest.
const WIDEST: usize = 60;

/// A cell of the tidy table. NaN is a missing number.
#[derive(Clone)]
pub enum Value {
    /// A name, or the text of a condition.
    Text(String),
    /// A statistic, at full precision.
    Number(f64),
}

/// The header and the rows of several summaries. A condition's column is empty where a summary
/// lacks it.
pub fn tidy(summaries: &[Summary]) -> (Vec<String>, Vec<Vec<Value>>) {
    let conditions = conditions(summaries.iter().flat_map(|summary| &summary.lines));
    let header = tables::summary_header(&conditions);
    let mut rows = Vec::new();
    for summary in summaries {
        for line in &summary.lines {
            let mut row = vec![text(&summary.name), text(summary.kind)];
            row.extend(tidy_cells(line, &conditions));
            row.resize(header.len(), text(""));
            rows.push(row);
        }
    }
    (header, rows)
}

fn tidy_cells(line: &Line, conditions: &[&str]) -> Vec<Value> {
    let mut cells = Vec::new();
    for column in conditions {
        cells.push(condition_cell(condition(line, column)));
    }
    cells.push(text(&line.measure));
    cells.push(text(line.unit.name));
    cells.extend(estimate_cells(line.estimate));
    if let Some(gain) = &line.gain {
        cells.push(text(&gain.versus));
        cells.extend(estimate_cells(gain.estimate));
        cells.push(Value::Number(gain.percent));
        cells.push(text(&gain.test));
        cells.push(Value::Number(gain.t.statistic));
        cells.extend(p_values(gain).map(Value::Number));
    }
    cells
}

fn text(text: &str) -> Value {
    Value::Text(text.to_owned())
}

/// A negative lag is a number, and needs no apostrophe.
fn condition_cell(cell: &str) -> Value {
    match cell.parse::<f64>() {
        Ok(number) if number < 0.0 && number.to_string() == cell => Value::Number(number),
        _ => text(cell),
    }
}

fn estimate_cells(Estimate { count, mean, low, high }: Estimate) -> [Value; 4] {
    [count as f64, mean, low, high].map(Value::Number)
}

impl Summary {
    /// The header and then the rows, rounded, and without the columns that are empty.
    pub fn readable(&self) -> Vec<Vec<String>> {
        let conditions = conditions(self.lines.iter());
        let names = conditions.iter().chain(&READABLE);
        let mut rows: Vec<Vec<String>> = vec![names.map(|&name| name.to_owned()).collect()];
        let width = rows[0].len();
        for line in &self.lines {
            let mut row = readable_cells(line, &conditions);
            row.resize(width, String::new());
            rows.push(row);
        }
        for column in (0..width).rev() {
            if rows[1..].iter().all(|row| row[column].is_empty()) {
                for row in &mut rows {
                    row.remove(column);
                }
            }
        }
        rows
    }

    /// What goes with [`Summary::readable`]: what one observation is, and which test gave p.
    pub fn caption(&self) -> String {
        let gains = self.lines.iter().filter_map(|line| line.gain.as_ref());
        let mut tests = distinct(gains.map(|gain| gain.test.as_str()));
        tests.retain(|test| !test.is_empty());
        if tests.is_empty() {
            return self.explanation();
        }
        format!(
            "{} p is from the {} test; FDR is its Benjamini-Hochberg adjustment.",
            self.explanation(),
            tests.join(" test, or the ")
        )
    }

    /// A section of Markdown: a heading, the caption, the notes, and [`Summary::readable`] in
    /// aligned columns.
    pub fn markdown(&self) -> String {
        let mut rows = self.readable();
        let mut widths = vec![3; rows[0].len()];
        for row in &mut rows {
            for (cell, width) in row.iter_mut().zip(&mut widths) {
                *cell = escaped(cell);
                *width = cell.chars().count().clamp(*width, WIDEST);
            }
        }
        rows.insert(1, widths.iter().map(|&width| "-".repeat(width)).collect());
        let name = escaped(&self.name);
        let mut text = format!("## {name} ({})\n\n{}\n\n", self.kind, self.caption());
        for note in self.notes() {
            text += &format!("Note: {}\n\n", escaped(note));
        }
        for row in rows {
            for (cell, &width) in row.iter().zip(&widths) {
                text += &format!("| {cell:width$} ");
            }
            text.push_str("|\n");
        }
        text
    }
}

fn readable_cells(line: &Line, conditions: &[&str]) -> Vec<String> {
    let mut cells = Vec::new();
    for column in conditions {
        cells.push(condition(line, column).to_owned());
    }
    cells.push(line.measure.clone());
    cells.push(line.estimate.count.to_string());
    cells.push(with_bounds(line.estimate));
    if let Some(gain) = &line.gain {
        cells.push(gain.versus.clone());
        cells.push(with_bounds(gain.estimate));
        cells.push(rounded(gain.percent));
        cells.extend(p_values(gain).map(rounded));
    }
    cells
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
