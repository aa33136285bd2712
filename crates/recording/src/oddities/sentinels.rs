//! Numbers that stand for "lost": a value that recurs exactly, and lies apart from all others or is
//! reached by jumps.

use std::collections::BTreeMap;

use ndarray::{ArrayView1, ArrayView2};
use numerics::stats;

use super::survey::{Extreme, Survey};

/// A column with so many distinct values measures something, and is no set of levels.
const MANY_VALUES: usize = 12;

/// A jump is this many usual changes long.
const JUMP: f64 = 10.0;

pub(super) fn note(stream: &str, value: f64) -> String {
    let single = value as f32;
    let is_single = f64::from(single) == value && value.fract() != 0.0;
    let value = match value + 0.0 {
        value if value.abs() >= 1e15 => format!("{value:e}"),
        _ if is_single => single.to_string(),
        value => value.to_string(),
    };
    format!(
        "{stream} holds exactly {value} again and again, unlike the values around it; if that \
         means \"lost\", give --{stream}-missing {value}. It is in"
    )
}

/// The sentinels of one column of counts, fields or behavior.
pub(super) fn of_column(stream: &str, column: ArrayView1<f64>, survey: &Survey) -> Vec<f64> {
    let mut found = Vec::new();
    for extreme in [survey.low, survey.high] {
        let recurs = extreme.count >= 2 && 2 * extreme.count < survey.present;
        if recurs && lies_apart(stream, column, extreme, survey) {
            found.push(extreme.value);
        }
    }
    if stream == "behavior" {
        found.extend(reached_by_jumps(column));
    }
    found
}

fn lies_apart(stream: &str, column: ArrayView1<f64>, extreme: Extreme, survey: &Survey) -> bool {
    let is_other = |value: &f64| value.is_finite() && *value != extreme.value;
    let gap_to = |low: f64, high: f64| (extreme.value - high).max(low - extreme.value);
    let mut sample: Vec<f64> = survey.sample.iter().copied().filter(is_other).collect();
    sample.sort_by(f64::total_cmp);
    sample.dedup();
    let is_apart = |(low, high): (f64, f64)| match stream {
        "counts" => extreme.value > 10.0 * (high + 1.0),
        _ if sample.len() >= MANY_VALUES => gap_to(low, high) > 0.5 * (high - low),
        _ => high > low && gap_to(low, high) > 10.0 * (high - low),
    };
    // The sample rules out nearly every column, without another pass.
    let may_be = sample.len() < 2 || stats::range(sample.iter().copied()).is_some_and(is_apart);
    may_be && stats::range(column.iter().copied().filter(is_other)).is_some_and(is_apart)
}

/// The values that a smooth column mostly jumps to, and then back from to about where it was. A
/// target glides to rest, and one that is reset to its start glides away from there.
fn reached_by_jumps(column: ArrayView1<f64>) -> Vec<f64> {
    let values: Vec<f64> = column
        .iter()
        .copied()
        .filter(|value| value.is_finite())
        .collect();
    let levels: Vec<f64> = values
        .chunk_by(|a, b| a == b)
        .map(|run| run[0] + 0.0)
        .collect();
    let mut changes: Vec<f64> = levels
        .windows(2)
        .map(|pair| (pair[1] - pair[0]).abs())
        .collect();
    let least = JUMP * stats::median(&mut changes);
    let mut excursions: BTreeMap<u64, usize> = BTreeMap::new();
    for three in levels.windows(3) {
        let jump = (three[1] - three[0]).abs().min((three[1] - three[2]).abs());
        if jump > least && (three[2] - three[0]).abs() < 0.5 * jump {
            *excursions.entry(three[1].to_bits()).or_default() += 1;
        }
    }
    let mut frequent: Vec<(u64, usize)> = excursions.into_iter().collect();
    frequent.retain(|&(_, count)| count >= 3);
    frequent.sort_by_key(|&(_, count)| std::cmp::Reverse(count));
    let mut found = Vec::new();
    for (bits, count) in frequent.into_iter().take(3) {
        let visits = levels
            .iter()
            .filter(|level| level.to_bits() == bits)
            .count();
        if 3 * count >= 2 * visits {
            found.push(f64::from_bits(bits));
        }
    }
    found
}

/// The value that fills whole rows of several features, and hardly occurs otherwise.
pub(super) fn in_all(values: ArrayView2<f64>, surveys: &[Survey]) -> Option<f64> {
    let varies = |survey: &&Survey| survey.low.value < survey.high.value;
    let columns: Vec<usize> = surveys
        .iter()
        .filter(varies)
        .map(|survey| survey.column)
        .collect();
    let [first, _, ..] = columns[..] else { return None };
    let mut fillers = Vec::new();
    for row in values.rows() {
        if row[first].is_finite() && columns.iter().all(|&column| row[column] == row[first]) {
            fillers.push(row[first]);
        }
    }
    fillers.sort_by(f64::total_cmp);
    let filled = fillers
        .chunk_by(|a, b| a == b)
        .max_by_key(|run| run.len())?;
    if filled.len() < 3 || 2 * filled.len() < fillers.len() || 2 * filled.len() > values.nrows() {
        return None;
    }
    let is_rare = |&column: &usize| {
        let count = values
            .column(column)
            .iter()
            .filter(|&&value| value == filled[0])
            .count();
        4 * count <= 5 * filled.len()
    };
    columns.iter().all(is_rare).then_some(filled[0])
}
