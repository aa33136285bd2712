//! Ctrl-C leaves no draft behind, and says when the run can be resumed.

use std::os::unix::process::ExitStatusExt;
use std::process::{Command, Stdio};

use crate::support::{Scratch, small_recording};

/// Interrupts a command once some file is as `is_ready` wants it, and gives what it said.
fn interrupted(scratch: &Scratch, line: &str, is_ready: impl Fn(&str, &[u8]) -> bool) -> String {
    let words: Vec<&str> = line.split(' ').collect();
    let mut child = scratch
        .command(&words)
        .stderr(Stdio::piped())
        .spawn()
        .unwrap();
    let has_begun =
        |name: &String| std::fs::read(scratch.path(name)).is_ok_and(|bytes| is_ready(name, &bytes));
    while !scratch.files().iter().any(has_begun) {
        assert!(child.try_wait().unwrap().is_none(), "`{line}` ended too soon");
        std::thread::sleep(std::time::Duration::from_millis(2));
    }
    let kill = format!("kill -INT {}", child.id());
    assert!(
        Command::new("sh")
            .args(["-c", &kill])
            .status()
            .unwrap()
            .success()
    );
    let output = child.wait_with_output().unwrap();
    assert_eq!(output.status.signal(), Some(2));
    String::from_utf8(output.stderr).unwrap()
}

#[test]
fn a_half_written_recording_is_removed() {
    let scratch = Scratch::new();
    let line = "simulate reach --wideband --seconds 300 --electrodes 16 -o raw.h5";
    let said =
        interrupted(&scratch, line, |name, bytes| name.ends_with(".part") && !bytes.is_empty());
    assert_eq!(scratch.files(), [""; 0]);
    assert!(!said.contains("resume"), "{said}");
}

#[test]
fn a_run_with_finished_jobs_says_that_it_can_be_resumed() {
    let scratch = Scratch::new();
    scratch.write_recording("a.h5", &small_recording(30, 8, 1));
    let line = "sweep addition a.h5 --decoder wiener --repeats 2000 --folds 2 -o t.csv";
    let has_work = |bytes: &[u8]| String::from_utf8_lossy(bytes).matches("{\"work\"").count() > 1;
    let said =
        interrupted(&scratch, line, |name, bytes| name.ends_with(".journal") && has_work(bytes));
    assert!(said.contains("t.csv.journal keeps the work so far"), "{said}");
    assert_eq!(scratch.files(), ["a.h5", "t.csv.journal"]);
}
