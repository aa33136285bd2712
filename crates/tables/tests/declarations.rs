//! The declarations against each other, and against the manual.

use std::collections::BTreeSet;
use std::fs;
use std::path::Path;

use msdecode_tables::{ALL, Layout, Switch, recognise};

const SWITCHES: [Switch; 5] =
    [Switch::Chance, Switch::Nmse, Switch::PerFold, Switch::Recording, Switch::Train];

/// The header with no switch on, and with each alone.
fn headers(layout: &Layout) -> Vec<Vec<String>> {
    let mut headers = vec![layout.header()];
    headers.extend(SWITCHES.map(|switch| layout.header_with(&[switch])));
    headers
}

/// The text under each heading of the manual.
fn sections() -> Vec<String> {
    let docs = Path::new(env!("CARGO_MANIFEST_DIR")).join("../../docs");
    let mut sections = Vec::new();
    for entry in fs::read_dir(docs).unwrap() {
        let path = entry.unwrap().path();
        if path.extension().is_some_and(|ending| ending == "md") {
            let page = fs::read_to_string(path).unwrap().replace("```", "");
            sections.extend(page.split("\n## ").map(str::to_owned));
        }
    }
    sections
}

/// What stands between backticks.
fn quoted(text: &str) -> impl Iterator<Item = &str> {
    text.split('`').skip(1).step_by(2)
}

/// Whether a name in the manual means this column. `<score>_all` means all that end in `_all`.
fn means(written: &str, column: &str) -> bool {
    let ending = written.strip_prefix("<score>");
    written == column || ending.is_some_and(|ending| column.ends_with(ending))
}

fn declares(layout: &Layout, written: &str) -> bool {
    layout
        .columns
        .iter()
        .any(|column| means(written, column.name))
}

/// The names in the first column of each table that is headed `Column`.
fn explained_columns(section: &str) -> Vec<Vec<&str>> {
    let mut tables = Vec::new();
    for table in section.split("\n| Column |").skip(1) {
        let rows = table
            .lines()
            .skip(1)
            .take_while(|line| line.starts_with('|'));
        let first_cells = rows.filter_map(|row| row.split('|').nth(1));
        tables.push(first_cells.flat_map(quoted).collect());
    }
    tables
}

#[test]
fn each_header_is_recognised_as_its_own_kind() {
    for layout in ALL {
        for header in headers(layout) {
            assert_eq!(recognise(&header).map(|found| found.name), Some(layout.name));
        }
    }
    assert_eq!(recognise(&["recording".to_owned(), "cc".to_owned()]), None);
}

#[test]
fn no_name_is_declared_twice() {
    let kinds: BTreeSet<_> = ALL.iter().map(|layout| layout.name).collect();
    assert_eq!(kinds.len(), ALL.len());
    for layout in ALL {
        let names: BTreeSet<_> = layout.columns.iter().map(|column| column.name).collect();
        assert_eq!(names.len(), layout.columns.len(), "{}", layout.name);
    }
}

#[test]
fn the_manual_lists_only_declared_columns() {
    for section in sections() {
        for names in explained_columns(&section) {
            let fits = |layout: &&Layout| names.iter().all(|name| declares(layout, name));
            assert!(ALL.iter().any(fits), "no table has the columns {names:?}");
        }
    }
}

#[test]
fn the_manuals_headers_are_the_declared_ones() {
    let declared = ALL.iter().flat_map(|layout| headers(layout));
    let declared: Vec<String> = declared.map(|header| header.join(",")).collect();
    for section in sections() {
        let is_header =
            |text: &&str| text.starts_with("recording,") || text.starts_with("decoder,");
        for header in quoted(&section).filter(is_header) {
            assert!(declared.iter().any(|known| known == header), "no table is {header}");
        }
    }
}

#[test]
fn one_section_of_the_manual_names_every_column_of_a_table() {
    let sections = sections();
    for layout in ALL {
        let unnamed = |section: &String| {
            let written: Vec<&str> = quoted(section).flat_map(|text| text.split(',')).collect();
            let mut names: Vec<&str> = layout.columns.iter().map(|column| column.name).collect();
            names.retain(|name| !written.iter().any(|written| means(written, name)));
            names
        };
        let fewest = sections.iter().map(unnamed).min_by_key(Vec::len).unwrap();
        assert!(fewest.is_empty(), "the manual of `{}` lacks {fewest:?}", layout.name);
    }
}
