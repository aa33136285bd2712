//! What `summarize` concludes: tests across the folds of a record, its notes, and the order of
//! rows.

use serde_json::{Value, json};

use crate::support::{Scratch, assert_close, small_recording};

const BETTER: [f64; 5] = [0.61, 0.55, 0.72, 0.48, 0.66];
const WORSE: [f64; 5] = [0.52, 0.53, 0.60, 0.49, 0.58];
/// The two-sided p of SciPy's paired t of these, divided by √(1 + 5/4).
const CORRECTED_P: f64 = 1.691624429585e-01;

/// Writes `t.csv` and its record, for two targets. Conditions are texts in `columns`.
fn write(scratch: &Scratch, columns: &str, sets: usize, conditions: &[(&str, [f64; 5])]) -> Value {
    let mut table = format!("recording,{columns},repeat,target,cc,r2,rmse\n");
    let mut rows = Vec::new();
    for (condition, folds) in conditions {
        for target in ["x", "y"] {
            for set in 0..sets {
                let offset = 0.02 * (set as f64 - (sets - 1) as f64 / 2.0);
                let score = folds.iter().sum::<f64>() / 5.0 + offset;
                table += &format!("d,{condition},{set},{target},{score:.3},{score},{score}\n");
            }
            let names = format!("d,{condition},{target}");
            let mut row: Vec<Value> = names.split(',').map(Value::from).collect();
            row.extend([json!(sets), json!(folds), json!(folds), json!(folds)]);
            rows.push(row);
        }
    }
    let columns = format!("recording,{columns},target,sets,cc,r2,rmse");
    let record =
        json!({"folds": {"columns": columns.split(',').collect::<Vec<_>>(), "rows": rows}});
    scratch.write("t.csv", table);
    scratch.write("t.csv.json", record.to_string());
    record
}

fn write_addition(scratch: &Scratch) -> Value {
    write(
        scratch,
        "adding,base,added",
        3,
        &[("fields,2,0", WORSE), ("fields,2,2", BETTER)],
    )
}

#[test]
fn one_recording_is_tested_across_the_folds_of_its_record() {
    let scratch = Scratch::new();
    for (columns, sets, worse, better, versus, sides) in [
        ("decoder", 1, "kf", "msf", "kf", 2.0),
        ("train,decoder", 1, "e,kf", "e,msf", "kf", 2.0),
        ("adding,base,added", 3, "fields,2,0", "fields,2,2", "added 0", 1.0),
        ("bands,adding,base,added", 3, "a,fields,2,0", "a,fields,2,2", "added 0", 1.0),
        ("dropping,signals,dropped", 1, "both,spikes,0", "both,both,0", "spikes", 2.0),
        ("feature,with_spikes,lag", 1, "spikes,0,0", "lmp,0,0", "spikes", 2.0),
    ] {
        write(&scratch, columns, sets, &[(worse, WORSE), (better, BETTER)]);
        for flags in ["", "--by recording,target --curves", "--measure rmse"] {
            let summary = scratch.table(&format!("summarize t.csv {flags}"));
            let line = summary.filter("versus", versus);
            assert_close(&line.numbers("p")[..1], &[CORRECTED_P * sides / 2.0], 1e-9);
            assert_eq!((line.text("n")[0], line.text("p_wilcoxon")[0]), ("5", ""));
        }
        assert!(scratch.ok("plot t.csv -o -").stdout.contains("uncertainty"), "{columns}");
    }
    let pools = [
        ("overlapping,fields,2,0", [0.1; 5]),
        ("overlapping,fields,2,2", WORSE),
        ("non-overlapping,fields,2,0", [0.1; 5]),
        ("non-overlapping,fields,2,2", BETTER),
    ];
    write(&scratch, "pool,adding,base,added", 3, &pools);
    let line = scratch
        .table("summarize t.csv --measure nmse")
        .filter("versus", "overlapping");
    assert_close(&line.numbers("p"), &[CORRECTED_P], 1e-9);
}

#[test]
fn folds_count_only_while_they_belong_to_the_table() {
    let scratch = Scratch::new();
    write_addition(&scratch);
    let whole = scratch.read("t.csv");
    let without = |text: &str| {
        let lines: Vec<&str> = whole.lines().filter(|line| !line.contains(text)).collect();
        lines.join("\n")
    };
    scratch.write("t.csv", without(",y,"));
    assert_close(&scratch.table("summarize t.csv").numbers("p"), &[CORRECTED_P / 2.0], 1e-9);
    for changed in [without(",1,x,"), whole.replace("0.6", "0.7")] {
        scratch.write("t.csv", changed);
        let run = scratch.ok("summarize t.csv");
        run.assert_says(&["do not match", "sweep addition"]);
        assert_eq!(run.table().text("p"), [""]);
    }
    scratch.write("t.csv.json", "{\"folds\": 3}");
    scratch
        .ok("summarize t.csv")
        .assert_says(&["damaged", "no p"]);
    assert!(scratch.ok("plot t.csv -o -").stdout.contains("draw"));
    scratch.fails("report t.csv -o t.csv.json", 2, &["overwrite"]);
}

#[test]
fn the_notes_of_the_run_stand_beside_the_result() {
    let scratch = Scratch::new();
    let mut record = write_addition(&scratch);
    record["notes"] = json!(["<b>.h5: slow; give --guard auto", "unrelated"]);
    scratch.write("t.csv.json", record.to_string());
    scratch
        .ok("summarize t.csv")
        .assert_says(&["<b>.h5: slow; give --guard auto"]);
    let markdown = scratch.ok("summarize t.csv --format markdown").stdout;
    assert!(markdown.contains(r"\<b\>.h5: slow") && !markdown.contains("unrelated"));
    assert!(
        scratch
            .ok("report t.csv -o -")
            .stdout
            .contains("&lt;b&gt;.h5: slow")
    );
}

#[test]
fn chance_keeps_the_p_of_its_shifts() {
    let scratch = Scratch::new();
    let table =
        "recording,decoder,target,cc,chance_cc,p\nd,kf,x,0.5,0.1,0.05\nd,kf,y,0.2,0.1,0.4\n";
    scratch.write("t.csv", table);
    assert_eq!(scratch.table("summarize t.csv --by target").text("p"), ["0.05", "0.4"]);
    assert_eq!(scratch.table("summarize t.csv").text("p"), [""]);
}

#[test]
fn bounds_stay_within_what_a_measure_can_be() {
    let scratch = Scratch::new();
    let table = "recording,decoder,target,cc,r2,rmse\na,kf,x,0.9,0.9,1\na,msf,x,0.1,0.1,1\n\
                 b,kf,x,0.1,0.1,9\nb,msf,x,0.9,0.9,9\n";
    scratch.write("t.csv", table);
    let msf = scratch.table("summarize t.csv").filter("decoder", "msf");
    let bounds = ["low", "high", "gain_low", "gain_high"].map(|column| msf.numbers(column)[0]);
    assert_eq!(bounds, [-1.0, 1.0, -2.0, 2.0]);
    assert_eq!(scratch.table("summarize t.csv --measure r2").text("high"), ["1", "1"]);
    assert_eq!(scratch.table("summarize t.csv --measure rmse").text("low"), ["0", "0"]);
}

#[test]
fn unfair_comparisons_are_noted() {
    let scratch = Scratch::new();
    scratch.write_recording("a.h5", &small_recording(20, 4, 0));
    std::fs::copy(scratch.path("a.h5"), scratch.path("b.h5")).unwrap();
    let words = ["msf at 10 ms", "--step", "same data"];
    scratch
        .ok("crossval a.h5 b.h5 a.h5 --decoder hybrid-kf,msf --folds 2 -o t.csv")
        .assert_says(&words);
    let run = scratch.ok("summarize t.csv");
    run.assert_says(&words);
    run.assert_says(&["checksum", "twice"]);
    assert_eq!(run.table().filter("decoder", "msf").text("versus"), ["hybrid-kf"]);
    scratch.write("bare.csv", scratch.read("t.csv"));
    let run = scratch.ok("summarize bare.csv bare.csv");
    run.assert_says(&["identical", "same table"]);
    assert_eq!(run.table().text("n"), ["1", "1"]);
}

/// A table with every combination of the texts of some columns, as `name=a|b`. The other columns
/// have arbitrary numbers.
fn crossed(design: &str) -> (String, Vec<String>) {
    let mut header = Vec::new();
    let mut rows = vec![String::new()];
    let mut count = 0.0_f64;
    for column in design.split(' ') {
        let (name, texts) = column.split_once('=').unwrap_or((column, "?"));
        header.push(name);
        let mut longer = Vec::new();
        for row in &rows {
            for text in texts.split('|') {
                count += 1.0;
                let number = (count * count).sin().abs().to_string();
                longer.push(format!("{row},{}", text.replace('?', &number)));
            }
        }
        rows = longer;
    }
    (header.join(","), rows.iter().map(|row| row[1..].to_owned()).collect())
}

#[test]
fn the_order_of_rows_never_changes_a_summary() {
    let scratch = Scratch::new();
    let sweep = "adding=fields|spikes base=2|10 repeat=1|2 added=0|2 target=x|y cc";
    for design in [
        "recording=a|b|c decoder=wiener|em|msf target=x|y cc",
        &format!("recording=a|b {sweep}"),
        &format!("recording=a|b bands=theta|alpha {sweep}"),
        &format!("recording=a|b pool=overlapping|non-overlapping {sweep}"),
        "recording=a|b dropping=spikes|both signals=spikes|fields|both dropped=0|1 target=x cc",
        "recording=a|b feature=spikes|lmp with_spikes=0 lag=-0.1|0|0.1 target=x cc",
        "recording=a|b signals=both scale=spikes|fields rank=1|2|3 channel=c share cumulative",
        "recording=a|b signal=spikes|fields channel=u|v|w band= direction depth p",
        "recording=a|b decoder=kf signal=spikes|fields lag=0|1 contribution angular_error \
         control_lag=1",
        "decoder=msf|fit-kf repeat=1|2 trial=1|2|10 success=1 duration time_to_target",
        "recording=a|b trial=1|2|10 success=1 duration",
        "repeat=1|2 trial=0|5|10 channel=u|v parameter=beta|z time estimate truth",
        "recording=a signal=spikes|lfp site=1|2 touch=?|?|? matched unmatched",
        "site=1|2 time=1|2|3|4 amplitude",
        "mode=1|2|3 decay frequency",
        "recording=a signals=both bands=all control=none perturbed= repeat=1 dimension=2|4 \
         fold=0|1|2 mode=1|2 decay frequency real imaginary mode_cc cc spike_pp field_cc step=0.01",
        "time=1|2|3|4|5|6|7|8|9|10|11 x x_true",
    ] {
        let (header, mut rows) = crossed(design);
        let summary = |rows: &[String]| {
            scratch.write("t.csv", format!("{header}\n{}\n", rows.join("\n")));
            scratch.ok("summarize t.csv").stdout
        };
        let original = summary(&rows);
        rows.reverse();
        assert_eq!(summary(&rows), original, "{design}");
        rows.sort_by_key(|row| row.bytes().map(usize::from).sum::<usize>() % 7);
        assert_eq!(summary(&rows), original, "{design}");
    }
}

#[test]
fn results_that_do_not_belong_together_stay_apart_and_cautions_are_repeated() {
    let scratch = Scratch::new();
    scratch.write_recording("a.h5", &small_recording(8, 3, 1));
    scratch.write_recording("b.h5", &small_recording(8, 3, 2));
    std::fs::copy(scratch.path("a.h5"), scratch.path("copy.h5")).unwrap();
    scratch.ok("crossval a.h5 --folds 3 --decoder ppf -o ppf.csv");
    scratch.ok("crossval copy.h5 --folds 3 --decoder msf -o msf.csv");
    assert_eq!(scratch.table("summarize ppf.csv msf.csv").text("decoder"), ["ppf", "msf"]);
    scratch.ok("crossval b.h5 --folds 3 --decoder ppf --pooled -o pooled.csv");
    assert_eq!(
        scratch.table("summarize ppf.csv pooled.csv").text("table"),
        ["ppf.csv", "pooled.csv"]
    );

    scratch.ok("crossval a.h5 --folds 3 --train copy.h5 -o train.csv");
    scratch
        .ok("summarize train.csv")
        .assert_says(&["not held out"]);
    scratch.ok("crossval a.h5 --folds 3 --decoder msf,wiener --predictions p.csv -o steps.csv");
    scratch
        .ok("plot steps.csv -o steps.svg")
        .assert_says(&["different steps"]);
    scratch.fails("summarize p.csv", 1, &["predictions"]);
}
