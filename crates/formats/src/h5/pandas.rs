//! The names of the columns of a pandas frame in the `table` format, in which DeepLabCut saves.
//!
//! Columns of one type share a field, and an attribute holds their labels as a pickle of protocol
//! 0. Only lists, tuples, text and integers are understood, and nothing in a pickle is run.

use std::collections::BTreeMap;

use super::Array;
use super::records::Field;

/// Bounds what a pickle can build by repeating its parts.
const MAX_LABEL_BYTES: usize = 1000;

/// The levels of one column's label, such as scorer, body part and coordinate.
type Label = Vec<String>;

/// Gives the fields' columns the names that pandas shows. Returns whether they are DeepLabCut's.
pub(super) fn name_columns(table: &Array, fields: &mut [Field]) -> bool {
    let mut is_pose = false;
    for field in fields {
        let pickle = table.text(&format!("{}_kind", field.name)).ok().flatten();
        let labels = pickle.as_deref().and_then(labels);
        let Some(labels) = labels.filter(|labels| labels.len() == field.columns.len()) else {
            continue;
        };
        // The first level of a pose is the scorer.
        let has_points = !labels.is_empty() && labels.iter().all(is_coordinate);
        let name = |label: &Label| label[usize::from(has_points)..].join(".");
        field.columns = labels.iter().map(name).collect();
        is_pose |= has_points;
    }
    is_pose
}

fn is_coordinate(label: &Label) -> bool {
    matches!(&label[..], [_, _, .., last] if ["x", "y", "z", "likelihood"].contains(&last.as_str()))
}

/// The members of a pickled list of labels.
fn labels(pickle: &str) -> Option<Vec<Label>> {
    let mut rest = pickle.strip_prefix("(lp0\n")?;
    let mut labels = Vec::new();
    let mut label = Label::new();
    let mut latest = Label::new();
    let mut memo = BTreeMap::new();
    loop {
        let (code, after) = rest.split_at_checked(1)?;
        let mut argument = "";
        rest = after;
        if "VIpg".contains(code) {
            (argument, rest) = after.split_once('\n')?;
        }
        match code {
            "V" | "I" => latest = vec![unescaped(argument)?],
            "g" => latest.clone_from(memo.get(argument)?),
            "p" => drop(memo.insert(argument, latest.clone())),
            "t" => latest.clone_from(&label),
            "a" => labels.push(std::mem::take(&mut label)),
            "(" => {}
            "." => return Some(labels),
            _ => return None,
        }
        if "VIg".contains(code) {
            label.extend_from_slice(&latest);
        }
        if label.iter().map(|level| level.len() + 1).sum::<usize>() > MAX_LABEL_BYTES {
            return None;
        }
    }
}

/// Text in which `\u` and four hexadecimal digits are one character.
fn unescaped(text: &str) -> Option<String> {
    let mut parts = text.split("\\u");
    let mut plain = parts.next()?.to_owned();
    for part in parts {
        let (digits, rest) = part.split_at_checked(4)?;
        plain.push(char::from_u32(u32::from_str_radix(digits, 16).ok()?)?);
        plain.push_str(rest);
    }
    Some(plain)
}
