//! Files of format 1 keep opening, and keep their meaning. The files in tests/stored/ are never
//! regenerated.

use crate::support::{Scratch, Table, assert_close, json_numbers, project_file};

fn scratch_with_stored_files() -> Scratch {
    let scratch = Scratch::new();
    scratch.copy(project_file("tests/stored/recording-1.h5"));
    scratch.copy(project_file("tests/stored/model-1.json"));
    scratch
}

#[test]
fn a_stored_model_decodes_a_stored_recording_as_before() {
    let table =
        scratch_with_stored_files().table("decode recording-1.h5 --model model-1.json --sd");
    let expected = Table::read(project_file("tests/stored/decoded-1.csv"));
    assert_eq!(table.header, expected.header);
    for column in &expected.header {
        assert_close(&table.numbers(column), &expected.numbers(column), 1e-7);
    }
}

#[test]
fn a_stored_recording_gives_the_stored_model() {
    let scratch = scratch_with_stored_files();
    scratch.ok("fit recording-1.h5 --state joint -o model.json");
    let model = scratch.json("model.json");
    let stored = scratch.json("model-1.json");
    for key in ["/filters/0/dynamics/W", "/filters/0/spikes/alpha", "/filters/0/fields/C"] {
        assert_close(
            &json_numbers(model.pointer(key).unwrap()),
            &json_numbers(stored.pointer(key).unwrap()),
            1e-7,
        );
    }
}
