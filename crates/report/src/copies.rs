//! Finds the same data under two names, or twice under one, so that it counts once.

use std::collections::{BTreeMap, HashSet};

use recording::Result;

use crate::order::{NAMING, Place};
use crate::table::Rows;

/// The rows without those of copies, and a note on each copy. The first name in order stays.
pub(crate) fn counted_once<'a>(rows: &Rows<'a>) -> Result<(Rows<'a>, Vec<String>)> {
    let mut notes = Vec::new();
    if !rows.has("recording") {
        return Ok((rows.clone(), notes));
    }
    let mut recordings = rows.split("recording")?;
    recordings.sort_by_key(|&(name, _)| Place::new(name, &[]));
    let mut originals: Vec<Data> = Vec::new();
    let mut repeated = HashSet::new();
    for (name, own) in recordings {
        let data = Data::new(name, &own)?;
        if let Some((original, sign)) = originals.iter().find_map(|other| other.copied_by(&data)) {
            notes.push(format!(
                "`{name}` is the same data as `{original}` ({sign}), so they count once"
            ));
            continue;
        }
        if data.rows.values().all(|&count| count > 1) {
            notes.push(format!("`{name}` is the same data given twice, so it counts once"));
            repeated.insert(name);
        }
        originals.push(data);
    }
    let kept: HashSet<&str> = originals.iter().map(|data| data.name).collect();
    let mut seen = HashSet::new();
    let mut keep = Vec::new();
    for (name, cells) in rows.texts("recording")?.into_iter().zip(rows.cells()) {
        keep.push(kept.contains(name) && (!repeated.contains(name) || seen.insert(cells)));
    }
    Ok((rows.retain(|row| keep[row]), notes))
}

/// Whether two tables have different results from the same file, as runs with other settings do.
pub(crate) fn disagree(first: &Rows, second: &Rows) -> Result<bool> {
    let those = each_recording(second)?;
    let differs = |this: &Data| {
        let same_file = |that: &&Data| this.checksum.is_some() && this.checksum == that.checksum;
        those
            .iter()
            .filter(same_file)
            .any(|that| !this.rows.keys().eq(that.rows.keys()))
    };
    Ok(each_recording(first)?.iter().any(differs))
}

fn each_recording<'a>(rows: &Rows<'a>) -> Result<Vec<Data<'a>>> {
    let recordings = rows.split("recording")?;
    recordings
        .iter()
        .map(|(name, own)| Data::new(name, own))
        .collect()
}

/// What a recording is known by, other than its name.
struct Data<'a> {
    name: &'a str,
    checksum: Option<&'a str>,
    /// Each row without the name, and how often it occurs.
    rows: BTreeMap<Vec<&'a str>, usize>,
    /// One score alone may equal another recording's by accident.
    has_several_scores: bool,
}

impl<'a> Data<'a> {
    fn new(name: &'a str, own: &Rows<'a>) -> Result<Self> {
        let mut rows = BTreeMap::new();
        let position = own.columns().iter().position(|name| name == "recording");
        for mut cells in own.cells() {
            cells.remove(position.unwrap_or_default());
            *rows.entry(cells).or_default() += 1;
        }
        let mut scores = 0;
        for column in own.columns() {
            let names = NAMING.iter().any(|(naming, _)| naming == column);
            if !names && !column.ends_with("_channels") {
                let cells = own.texts(column)?.into_iter();
                scores += cells.filter(|cell| cell.parse::<f64>().is_ok()).count();
            }
        }
        let checksum = own.record_of(name).and_then(|record| record.checksum(name));
        Ok(Self { name, checksum, rows, has_several_scores: scores > 1 })
    }

    /// This recording's name, and what shows that the other is a copy of it.
    fn copied_by(&self, other: &Self) -> Option<(&'a str, &'static str)> {
        if self.checksum.is_some() && self.checksum == other.checksum {
            Some((self.name, "their files have the same checksum"))
        } else if self.has_several_scores && self.rows.keys().eq(other.rows.keys()) {
            Some((self.name, "all their scores are identical"))
        } else {
            None
        }
    }
}
