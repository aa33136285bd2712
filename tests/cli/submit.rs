//! `submit`. The test on real Slurm is run by `scripts/slurm scripts/test --test cli on_real_slurm
//! -- --ignored`.

use std::process::Command;
use std::time::Duration;

use crate::support::{Run, Scratch, project_file, small_recording};

const RECORDING: &str = "rat's \"day\" $HOME `1`.h5";
const TABLE: &str = "it's \"100%a\" $x.csv";
const SWEEP: [&str; 11] = [
    "sweep",
    "addition",
    RECORDING,
    "--base",
    "2",
    "--added",
    "3",
    "--repeats",
    "6",
    "--folds",
    "3",
];

fn scratch() -> Scratch {
    let scratch = Scratch::new();
    scratch.write_recording(RECORDING, &small_recording(20, 6, 1));
    scratch
}

#[track_caller]
fn run(scratch: &Scratch, arguments: &[&str], status: i32) -> Run {
    let run = scratch.run_arguments(arguments);
    assert_eq!(run.status, Some(status), "{arguments:?} said:\n{}", run.stderr);
    run
}

#[track_caller]
fn submit(scratch: &Scratch, flags: &str, table: &str, status: i32) -> Run {
    let flags: Vec<_> = flags.split_whitespace().collect();
    run(
        scratch,
        &[&["submit"], &flags[..], &["--"], &SWEEP, &["-o", table]].concat(),
        status,
    )
}

fn in_one_process(scratch: &Scratch, seed: &str) -> String {
    run(scratch, &[&SWEEP[..], &["--seed", seed]].concat(), 0).stdout
}

#[test]
fn a_dry_run_shows_an_array_and_a_merge_and_writes_nothing() {
    let scratch = scratch();
    let flags =
        "--shards 5 --dry-run --max-tasks 9 --max-running 2 -c 4 --time 30 --sbatch=--comment=a;b";
    let shown = submit(&scratch, flags, "t.csv", 0).stdout;
    let calls: Vec<_> = shown
        .lines()
        .filter(|line| line.starts_with("# sbatch"))
        .collect();
    assert_eq!(calls.len(), 2);
    assert!(
        calls[0].contains("--array=0-4%2") && calls[0].contains("--cpus-per-task=4"),
        "{shown}"
    );
    assert!(
        calls[1].contains("--dependency=afterany:ARRAY") && !calls[1].contains("--cpus"),
        "{shown}"
    );
    assert!(
        calls
            .iter()
            .all(|call| call.contains("--time=30 '--comment=a;b'")),
        "{shown}"
    );
    assert_eq!(scratch.files(), [RECORDING]);
}

#[test]
fn the_scripts_of_a_limited_array_give_the_table_of_one_process() {
    let scratch = scratch();
    let shown = submit(&scratch, "--shards 5 --dry-run --max-tasks 2 --seed 7", TABLE, 0).stdout;
    assert!(shown.contains("--array=0-1 "), "{shown}");
    let (array, merge) = shown.split_once("\n\n# sbatch").unwrap();
    std::fs::create_dir(scratch.path(&format!("{TABLE}.shards"))).unwrap();
    for (script, task) in [(array, "0"), (array, "1"), (&format!("#{merge}"), "")] {
        let status = Command::new("sh")
            .args(["-c", script])
            .env("SLURM_ARRAY_TASK_ID", task)
            .status()
            .unwrap();
        assert!(status.success(), "{script}");
    }
    assert_eq!(scratch.read(TABLE), in_one_process(&scratch, "7"));
    assert_eq!(
        submit(&scratch, "--shards 5 --status --seed 7", TABLE, 0)
            .table()
            .text("state"),
        ["finished"; 5]
    );
}

#[test]
fn mistakes_are_refused_before_anything_is_queued() {
    let scratch = Scratch::new();
    scratch.write("a.h5", "");
    for (rest, status, word) in [
        ("-- sweep addition a.h5", 2, "no -o"),
        ("-- inspect a.h5", 2, "only sweep and crossval"),
        ("-- sweep addition a.h5 -o t.csv --repets 3", 2, "--repeats"),
        ("-- sweep addition a.h5 -o t.csv --shard 1/2", 2, "--shards"),
        ("-- sweep addition a.h5 -o t.csv --threads 2", 2, "--cpus-per-task"),
        ("-- crossval a.h5 -o a.h5", 2, "overwrite"),
        ("-- crossval a.h5 b.h5 -o t.csv", 1, "b.h5"),
        ("--sbatch=--array=1-3 -- crossval a.h5 -o t.csv", 2, "--array"),
    ] {
        scratch.fails(
            &format!("submit --shards 2 --dry-run --max-tasks 2 {rest}"),
            status,
            &[word],
        );
    }
    assert_eq!(scratch.files(), ["a.h5"]);
}

fn slurm(line: &str) -> String {
    let mut words = line.split_whitespace();
    let output = Command::new(words.next().unwrap())
        .args(words)
        .output()
        .unwrap();
    assert!(output.status.success(), "{line}: {}", String::from_utf8_lossy(&output.stderr));
    String::from_utf8(output.stdout).unwrap()
}

#[test]
#[ignore = "needs the cluster of scripts/slurm"]
fn on_real_slurm_the_table_is_that_of_one_process() {
    assert!(
        std::env::var_os("MSDECODE_TEST_SLURM").is_some(),
        "run this under scripts/slurm"
    );
    let scratch = scratch();
    let expected = in_one_process(&scratch, "0");

    // The cluster's arrays hold 4 tasks.
    submit(&scratch, "--shards 6 --wait", "plain.csv", 0)
        .assert_says(&["holds 4 tasks", "6 finished"]);
    assert_eq!(scratch.read("plain.csv"), expected);

    // Held jobs cannot finish before one is cancelled.
    submit(&scratch, "--shards 3 -c 2 --sbatch=--hold", TABLE, 0);
    let status = || submit(&scratch, "--shards 3 --status", TABLE, 0).table();
    let first = status();
    assert_eq!(first.text("state"), ["pending"; 3]);
    submit(&scratch, "--shards 3", TABLE, 0).assert_says(&["3 pending"]);
    assert_eq!(status(), first, "queued shards were submitted again");
    slurm(&format!("scancel {}", first.text("job")[1]));
    for job in slurm("squeue --noheader --array --states=pending --format=%i").lines() {
        slurm(&format!("scontrol release {job}"));
    }
    let drained = (0..600).any(|_| {
        std::thread::sleep(Duration::from_millis(200));
        slurm("squeue --noheader").is_empty()
    });
    assert!(drained, "{}", slurm("squeue"));
    assert_eq!(status().text("state"), ["finished", "failed", "finished"]);
    assert!(!scratch.path(TABLE).exists());

    submit(&scratch, "--shards 4", TABLE, 1).assert_says(&["--shards 3"]);
    submit(&scratch, "--shards 3 --wait", TABLE, 0).assert_says(&["submitted 1 of 3"]);
    assert_eq!(scratch.read(TABLE), expected);
    let last = status();
    let kept: Vec<_> = first
        .text("job")
        .iter()
        .zip(last.text("job"))
        .map(|(old, new)| *old == new)
        .collect();
    assert_eq!(kept, [true, false, true]);
}

#[test]
fn jobs_on_another_cluster_are_found_there_and_a_requeued_task_skips_finished_shards() {
    let scratch = scratch();
    for program in ["sbatch", "squeue", "scontrol", "scancel"] {
        let source = project_file("tests/cases/slurm_mock").join(program);
        assert!(
            Command::new("cp")
                .arg(source)
                .arg(scratch.path(program))
                .status()
                .unwrap()
                .success()
        );
    }
    let path = format!("{}:{}", scratch.path("").display(), std::env::var("PATH").unwrap());
    let submit = |flag: &[&str]| {
        let line = [
            &["submit", "--shards", "2", "--max-tasks", "1"],
            flag,
            &["--"],
            &SWEEP,
            &["-o", "t.csv"],
        ];
        let output = scratch
            .command(&line.concat())
            .env("PATH", &path)
            .env("SBATCH_CLUSTERS", "other")
            .output()
            .unwrap();
        assert!(output.status.success(), "{}", String::from_utf8_lossy(&output.stderr));
        String::from_utf8(output.stdout).unwrap()
    };
    submit(&[]);
    let queued = scratch.read("queue.other");
    assert_eq!(submit(&["--status"]).matches(",pending,").count(), 2);
    submit(&[]);
    assert_eq!(scratch.read("queue.other"), queued);

    let folder = scratch
        .files()
        .into_iter()
        .find(|name| scratch.path(name).is_dir())
        .unwrap();
    let in_folder = |name: &str| scratch.path(&folder).join(name);
    let run_task = || {
        let mut task = Command::new("sh");
        task.arg(in_folder("array.sh"))
            .env("SLURM_ARRAY_TASK_ID", "0");
        assert!(task.status().unwrap().success());
    };
    run_task();
    std::fs::write(in_folder("1.csv"), "left alone").unwrap();
    std::fs::remove_file(in_folder("2.csv")).unwrap();
    run_task();
    assert_eq!(std::fs::read_to_string(in_folder("1.csv")).unwrap(), "left alone");
    assert!(in_folder("2.csv").exists());
}
