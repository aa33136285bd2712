//! `--shard` and `merge`: the same bytes as one process, and what `merge` refuses.

use crate::support::{Scratch, Table, project_file, small_recording};

const SWEEP: &str = "sweep addition a.h5 --folds 3 --repeats 3 --base 1,2 --added 2";

fn scratch() -> Scratch {
    let scratch = Scratch::new();
    scratch.write_recording("a.h5", &small_recording(12, 8, 1));
    scratch.write_recording("b.h5", &small_recording(12, 8, 2));
    scratch
}

/// Runs all shards, and gives the names of their parts, last first.
fn shards(scratch: &Scratch, line: &str, count: usize) -> String {
    let run = |index| {
        scratch.run(&format!("{line} --shard {index}/{count} -o {index}.csv"));
        format!("{index}.csv ")
    };
    (1..=count).rev().map(run).collect()
}

#[test]
fn merged_shards_are_the_table_of_one_process() {
    let scratch = scratch();
    for (line, count) in [
        (SWEEP, 5),
        ("crossval a.h5 b.h5 --folds 3", 7),
        ("sweep bands a.h5 b.h5 --folds 3 --repeats 2 --base 2 --added 2", 3),
        ("sweep overlap a.h5 --folds 3 --repeats 3 --base 2", 2),
        ("sweep dropping a.h5 --folds 3", 3),
        ("sweep features a.h5 --folds 3", 3),
    ] {
        let whole = scratch.ok(line).stdout;
        scratch.ok(&format!("merge {} -o all.csv", shards(&scratch, line, count)));
        assert_eq!(scratch.read("all.csv"), whole, "{line}");
    }
}

#[test]
fn shards_are_balanced_and_read_only_their_recordings() {
    let scratch = scratch();
    shards(&scratch, SWEEP, 3);
    let rows = ["1.csv", "2.csv", "3.csv"].map(|part| Table::parse(&scratch.read(part)).rows.len());
    assert_eq!(rows, [4 * 3 * 2; 3]);
    scratch.ok("crossval a.h5 absent.h5 --folds 3 --shard 1/2 -o 1.csv");
}

#[test]
fn a_bad_recording_is_reported_by_the_merge() {
    let scratch = scratch();
    let line = "crossval a.h5 absent.h5 b.h5 --folds 3";
    let merged = scratch.fails(&format!("merge {}", shards(&scratch, line, 4)), 1, &["absent.h5"]);
    assert_eq!(merged.stdout, scratch.fails(line, 1, &["absent.h5"]).stdout);
}

#[test]
fn merge_names_what_is_wrong() {
    let scratch = scratch();
    shards(&scratch, SWEEP, 3);
    scratch.fails("merge 1.csv 3.csv -o all.csv", 1, &["missing: 2/3"]);
    scratch.fails("merge 1.csv 2.csv 2.csv 3.csv -o all.csv", 1, &["2/3 is doubled"]);
    scratch.ok(&format!("{SWEEP} --seed 1 --shard 3/3 -o seed.csv"));
    scratch.fails(
        "merge 1.csv 2.csv seed.csv -o all.csv",
        1,
        &["seed.csv", "another run", "--seed"],
    );
    scratch.write_recording("a.h5", &small_recording(12, 8, 3));
    scratch.ok(&format!("{SWEEP} --shard 3/3 -o input.csv"));
    scratch.fails(
        "merge 1.csv 2.csv input.csv -o all.csv",
        1,
        &["input.csv", "input differs: a.h5"],
    );
    scratch.write("2.csv", &scratch.read("2.csv")[..200]);
    scratch.fails("merge 1.csv 2.csv 3.csv -o all.csv", 1, &["2.csv", "cut short"]);
    assert!(!scratch.path("all.csv").exists());
    scratch.fails(&format!("{SWEEP} --shard 0/3"), 2, &["I/N"]);
}

#[test]
fn a_stored_part_merges_with_a_new_one() {
    let scratch = Scratch::new();
    for name in ["recording-1.h5", "part-1.csv", "part-1.csv.json"] {
        scratch.copy(project_file("tests/stored").join(name));
    }
    scratch.ok("crossval recording-1.h5 --folds 2 --shard 2/2 -o 2.csv");
    let table = scratch.table("merge part-1.csv 2.csv");
    assert_eq!(
        table.text("decoder"),
        scratch
            .table("crossval recording-1.h5 --folds 2")
            .text("decoder")
    );
}
