//! A run with `-o` goes on after a kill or a full disk, and only with its own journal.

use std::process::{Command, Stdio};
use std::time::Instant;

use rand::Rng;

use crate::support::{Scratch, assert_close, project_file, small_recording};

const SWEEP: &str =
    "sweep addition a.h5 b.h5 --folds 3 --repeats 20 --base 1,2 --added 4 --threads 1";

/// A folder with recordings, the command that writes `t.csv` from them, and the table that it must
/// give.
fn scratch() -> (Scratch, String, String) {
    let scratch = Scratch::new();
    scratch.write_recording("a.h5", &small_recording(30, 8, 1));
    scratch.write_recording("b.h5", &small_recording(30, 8, 2));
    let whole = scratch.ok(SWEEP).stdout;
    (scratch, format!("{SWEEP} -o t.csv"), whole)
}

#[test]
fn killed_at_twenty_moments_a_sweep_ends_with_the_same_bytes() {
    let (scratch, line, whole) = scratch();
    let start = Instant::now();
    scratch.ok(&format!("{SWEEP} -o other.csv"));
    let duration = start.elapsed();
    let mut rng = numerics::random::stream(0, &[]);
    for _ in 0..20 {
        let mut child = scratch
            .command(&line.split(' ').collect::<Vec<_>>())
            .stderr(Stdio::null())
            .spawn()
            .unwrap();
        std::thread::sleep(duration.mul_f64(rng.random()));
        child.kill().unwrap();
        child.wait().unwrap();
        assert!(!scratch.path("t.csv").exists() || scratch.read("t.csv") == whole);
    }
    scratch.ok(&line);
    assert_eq!(scratch.read("t.csv"), whole);
    assert!(!scratch.path("t.csv.journal").exists());
}

#[test]
fn a_journal_outlives_a_full_disk_and_damage_and_serves_no_other_run() {
    let (scratch, line, whole) = scratch();
    scratch.ok(&format!("{SWEEP} -o other.csv"));
    let limited = format!("trap '' XFSZ; ulimit -f 40; exec \"$0\" {line}");
    let mut shell = Command::new("sh");
    let output = shell
        .args(["-c", &limited, env!("CARGO_BIN_EXE_msdecode")])
        .current_dir(scratch.path(""))
        .output();
    assert_eq!(output.unwrap().status.code(), Some(1));
    assert!(!scratch.path("t.csv").exists());
    let journal = scratch.read("t.csv.journal");

    scratch.fails(&format!("{line} --seed 1"), 1, &["t.csv.journal", "another run", "--seed"]);
    scratch.fails(&format!("{line} --shard 1/2"), 1, &["another run", "shard"]);
    let mut unbroken = scratch.json("other.csv.json");
    scratch.ok(&line).assert_says(&["going on"]);
    assert_eq!(scratch.json("t.csv.json").get("folds"), Some(&unbroken["folds"].take()));
    assert_eq!(scratch.read("t.csv"), whole);

    scratch.write("t.csv.journal", journal.replace("a,fields,1,3,", "a,fields,1,4,"));
    assert_ne!(scratch.read("t.csv.journal"), journal);
    scratch.ok(&line);
    assert_eq!(scratch.read("t.csv"), whole);

    scratch.write("t.csv.journal", &journal);
    scratch.write_recording("a.h5", &small_recording(30, 8, 3));
    scratch.fails(&line, 1, &["another run", "a.h5 has changed"]);
    scratch.write("t.csv.journal", "my notes\n");
    scratch.fails(&line, 1, &["not a journal"]);
    assert_eq!(scratch.read("t.csv.journal"), "my notes\n");
}

#[test]
fn a_stored_journal_is_taken_up() {
    let scratch = Scratch::new();
    let line = "crossval recording-1.h5 --folds 2";
    scratch.copy(project_file("tests/stored/recording-1.h5"));
    scratch.copy(project_file("tests/stored/table-1.csv.journal"));
    scratch
        .ok(&format!("{line} -o table-1.csv"))
        .assert_says(&["going on"]);
    let table = crate::support::Table::read(scratch.path("table-1.csv"));
    assert_close(&table.numbers("cc"), &scratch.table(line).numbers("cc"), 1e-7);
}
