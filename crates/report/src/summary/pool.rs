//! Joins the tables of separate runs, so that their recordings are observations of one summary.

use crate::copies::disagree;
use crate::table::Table;

/// Joins named tables that have the same columns and no recording in common, as if one run had made
/// them. A table that is given twice counts once. Pooled scores stay apart from means over folds,
/// and so do different results from one file.
pub fn pool(tables: Vec<(String, Table)>) -> Vec<(String, Table)> {
    let mut pooled: Vec<(String, Table)> = Vec::new();
    for (name, table) in without_copies(tables) {
        match pooled.iter_mut().find(|(_, other)| can_join(other, &table)) {
            Some((names, other)) => {
                *names = format!("{names}, {name}");
                other.append(table);
            }
            None => pooled.push((name, table)),
        }
    }
    pooled
}

fn without_copies(tables: Vec<(String, Table)>) -> Vec<(String, Table)> {
    let mut originals: Vec<(String, Table)> = Vec::new();
    for (name, table) in tables {
        match originals
            .iter_mut()
            .find(|(_, other)| other.is_same(&table))
        {
            Some((_, original)) => original.absorb(&name, table),
            None => originals.push((name, table)),
        }
    }
    originals
}

fn can_join(first: &Table, second: &Table) -> bool {
    if first.columns() != second.columns() {
        return false;
    }
    let Ok(own) = first.rows().distinct("recording") else {
        return false;
    };
    let Ok(others) = second.rows().distinct("recording") else {
        return false;
    };
    let is_pooled = |table: &Table, name: &str| {
        table
            .rows()
            .record_of(name)
            .is_some_and(|record| record.is_pooled)
    };
    others.iter().all(|name| !own.contains(name))
        && is_pooled(first, own[0]) == is_pooled(second, others[0])
        && disagree(&first.rows(), &second.rows()).is_ok_and(|disagree| !disagree)
}
