//! `sweep addition`: its design, and that each row is what `crossval` gives on the row's channels.

use crate::support::{Scratch, Table, assert_close, real_data, small_recording};

/// Runs `crossval` on the channels of every `every`th row.
pub fn assert_rows_equal_crossval(scratch: &Scratch, table: &Table, arguments: &str, every: usize) {
    let spikes = table.text("spike_channels");
    let fields = table.text("field_channels");
    let targets = table.text("target");
    let cc = table.numbers("cc");
    let r2 = table.numbers("r2");
    assert!(!cc.is_empty());
    for row in (0..cc.len()).step_by(every) {
        let mut line =
            vec!["crossval", "--spike-channels", spikes[row], "--field-channels", fields[row]];
        line.extend(arguments.split(' '));
        if !arguments.contains("--decoder") {
            line.extend(["--decoder", "msf"]);
        }
        let plain = scratch
            .run_arguments(&line)
            .table()
            .filter("target", targets[row]);
        assert_close(&[cc[row], r2[row]], &[plain.numbers("cc")[0], plain.numbers("r2")[0]], 1e-6);
    }
}

#[test]
fn rows_equal_crossval_on_simulated_data() {
    let scratch = Scratch::new();
    scratch.ok("simulate reach --seconds 40 --joints 3 -o a.h5");
    let table = scratch.table("sweep addition a.h5 --folds 4 --repeats 1");
    assert_eq!(
        table.header.join(","),
        "recording,adding,base,repeat,added,target,cc,r2,spike_channels,field_channels"
    );
    assert_eq!(table.rows.len(), 2 * 3 * 31 * 3);
    assert_rows_equal_crossval(&scratch, &table, "a.h5 --folds 4", 19);
}

#[test]
fn rows_equal_crossval_off_the_fast_path() {
    let scratch = Scratch::new();
    scratch.write_recording("a.h5", &small_recording(20, 5, 0));
    for flags in ["--state joint", "--dynamics fitted", "--update expected", "--shrinkage 0.3"] {
        let arguments = format!("a.h5 --folds 3 {flags}");
        let table = scratch.table(&format!("sweep addition {arguments} --repeats 1"));
        assert_rows_equal_crossval(&scratch, &table, &arguments, 5);
    }
}

#[test]
#[cfg_attr(not(real_data), ignore = "needs MSDECODE_TEST_DATA")]
fn rows_equal_crossval_on_the_rats() {
    let scratch = Scratch::new();
    for (name, every) in [("rat-open-field.h5", 5), ("rat-track.h5", 13)] {
        scratch.copy(real_data(&format!("data/{name}")));
        let table = scratch.table(&format!("sweep addition {name} --repeats 1"));
        table.assert_finite(&["r2"]);
        assert_rows_equal_crossval(&scratch, &table, name, every);
    }
}

#[test]
fn sets_are_nested_and_drawn_from_one_pool() {
    let scratch = Scratch::new();
    scratch.write_recording("a.h5", &small_recording(10, 12, 0));
    let line =
        "sweep addition a.h5 --folds 2 --pool 6 --base 2,4 --added 5 --repeats 8 --targets x";
    let table = scratch.table(line);
    let mut pool = std::collections::BTreeSet::new();
    for (adding, growing, fixed) in [
        ("spikes", "spike_channels", "field_channels"),
        ("fields", "field_channels", "spike_channels"),
    ] {
        let table = table.filter("adding", adding);
        let growing = table.text(growing);
        let fixed = table.text(fixed);
        let base = table.numbers("base");
        assert_eq!(growing.len(), 2 * 8 * 6);
        for row in 0..growing.len() {
            assert_eq!(fixed[row].split(' ').count() as f64, base[row]);
            pool.extend(fixed[row].split(' ').map(str::to_owned));
            if row % 6 == 0 {
                assert_eq!(growing[row], "none");
                continue;
            }
            let now: Vec<&str> = growing[row].split(' ').collect();
            assert_eq!((now.len(), fixed[row]), (row % 6, fixed[row - 1]));
            assert!(
                growing[row - 1]
                    .split(' ')
                    .all(|before| before == "none" || now.contains(&before))
            );
        }
    }
    assert_eq!(pool.len(), 6);
    assert_eq!(
        scratch.ok(&format!("{line} --threads 1")).stdout,
        scratch.ok(&format!("{line} --threads 3")).stdout
    );
    assert_ne!(table, scratch.table(&format!("{line} --seed 1")));
}

#[test]
fn defaults_shrink_but_given_values_must_fit() {
    let scratch = Scratch::new();
    scratch.write_recording("a.h5", &small_recording(10, 3, 0));
    let run = scratch.ok("sweep addition a.h5 --folds 2 --repeats 1");
    run.assert_says(&["--base is 2", "--added is 3"]);
    assert_eq!(run.table().filter("base", "2").rows.len(), 2 * 4 * 2);
    for flag in ["--pool", "--base", "--added"] {
        scratch.fails(&format!("sweep addition a.h5 {flag} 4"), 1, &["a.h5", &format!("{flag} 4")]);
    }
}
