//! Workbooks with several sheets and dated cells, and the limits on what a zip file unpacks to.

use std::io::{Cursor, Write};

use recording::Feedback;
use zip::ZipWriter;
use zip::write::SimpleFileOptions;

use crate::support::{Scratch, project_file};

/// Style 1 is a date with a time, and style 2 a time of day.
const STYLES: &str = r#"<styleSheet><cellXfs>
    <xf numFmtId="0"/><xf numFmtId="22"/><xf numFmtId="21"/>
    </cellXfs></styleSheet>"#;

/// A workbook of the named sheets, each given as the XML of its rows.
fn workbook(sheets: &[(&str, String)]) -> Vec<u8> {
    let mut zip = ZipWriter::new(Cursor::new(Vec::new()));
    let mut add = |name: &str, text: &str| {
        zip.start_file(name, SimpleFileOptions::default()).unwrap();
        zip.write_all(text.as_bytes()).unwrap();
    };
    let (mut listed, mut linked) = (String::new(), String::new());
    for (name, rows) in sheets {
        let part = format!("worksheets/{name}.xml");
        add(
            &format!("xl/{part}"),
            &format!("<worksheet><sheetData>{rows}</sheetData></worksheet>"),
        );
        listed += &format!(r#"<sheet name="{name}" r:id="{name}"/>"#);
        linked += &format!(r#"<Relationship Id="{name}" Target="{part}"/>"#);
    }
    add("xl/styles.xml", STYLES);
    add("xl/workbook.xml", &format!("<workbook><sheets>{listed}</sheets></workbook>"));
    add(
        "xl/_rels/workbook.xml.rels",
        &format!("<Relationships>{linked}</Relationships>"),
    );
    zip.finish().unwrap().into_inner()
}

/// A header, and rows of a number of days in a style beside a 1.
fn rows(header: [&str; 2], style: usize, days: [f64; 2]) -> String {
    let header = header.map(|name| format!(r#"<c t="inlineStr"><is><t>{name}</t></is></c>"#));
    let rows =
        days.map(|day| format!(r#"<row><c s="{style}"><v>{day}</v></c><c><v>1</v></c></row>"#));
    format!("<row>{}</row>{}", header.concat(), rows.concat())
}

#[test]
fn each_sheet_is_an_item_and_dated_cells_are_times() {
    let scratch = Scratch::new();
    let sheets = [
        ("dated", rows(["time", "unit"], 1, [45_351.5, 45_352.250_011_574])),
        ("daily", rows(["time", "unit"], 2, [0.5, 0.625])),
    ];
    scratch.write("book.xlsx", workbook(&sheets));
    // The second date is a hair before a whole second.
    // Day 45,351 is 2024-02-29, and the seconds are those of `date -u +%s`.
    for (sheet, expected) in
        [("dated", [1_709_208_000.0, 1_709_272_801.0]), ("daily", [43_200.0, 54_000.0])]
    {
        scratch.ok(&format!("import --spikes book.xlsx:{sheet} -o out.h5"));
        let recording = formats::read(&scratch.path("out.h5"), &Feedback::default()).unwrap();
        assert_eq!(recording.spikes.unwrap().times, expected);
    }
    scratch.fails("import --spikes book.xlsx -o out.h5", 1, &["dated", "daily"]);
}

#[test]
fn a_workbook_past_the_limit_is_refused() {
    let scratch = Scratch::new();
    scratch.write("large.xlsx", workbook(&[("blank", " ".repeat(65 << 20))]));
    scratch.fails("inspect large.xlsx", 1, &["limit of 64 MiB"]);
}

#[test]
fn an_array_past_the_limit_is_refused() {
    const DIRECTORY_ENTRY: &[u8] = b"PK\x01\x02";
    const SIZE_OFFSET: usize = 24;
    let mut bytes = std::fs::read(project_file("tests/formats/deflated.npz")).unwrap();
    for at in 0..bytes.len() {
        if bytes[at..].starts_with(DIRECTORY_ENTRY) {
            bytes[at + SIZE_OFFSET..][..4].copy_from_slice(&(2_u32 << 30).to_le_bytes());
        }
    }
    let scratch = Scratch::new();
    scratch.write("large.npz", bytes);
    scratch.fails("import --behavior large.npz:hand -o out.h5", 1, &["limit of 1024 MiB"]);
}
