//! `summarize`: its numbers against SciPy's, what it counts as an observation, and the tables that
//! it reads.

use std::process::Stdio;

use crate::support::{Scratch, Table, assert_close, small_recording};

const BETTER: [f64; 5] = [0.61, 0.55, 0.72, 0.48, 0.66];
const WORSE: [f64; 5] = [0.52, 0.53, 0.60, 0.49, 0.58];
/// `ttest_rel(BETTER, WORSE).pvalue`
const PAIRED_P: f64 = 6.583762058157e-02;

/// A table with some rows for each observation, from its number and its two scores.
fn table(header: &str, rows: impl Fn(usize, f64, f64) -> String) -> String {
    (0..5).fold(format!("{header}\n"), |text, at| text + &rows(at, BETTER[at], WORSE[at]))
}

fn summary(text: &str, flags: &str) -> Table {
    let scratch = Scratch::new();
    scratch.write("t.csv", text);
    scratch.table(&format!("summarize t.csv {flags}"))
}

fn cells(table: &Table, columns: &str) -> Vec<f64> {
    columns
        .split(',')
        .flat_map(|column| table.numbers(column))
        .collect()
}

#[test]
fn recordings_are_compared_as_scipy_does() {
    let text = table("recording,decoder,target,cc", |day, better, worse| {
        format!(
            "d{day},ppf,x,{}\nd{day},ppf,y,{}\nd{day},msf,x,{better}\nd{day},msf,y,{better}\n",
            worse - 0.1,
            worse + 0.1
        )
    });
    let msf = summary(&text, "").filter("decoder", "msf");
    assert_eq!((msf.text("observation"), msf.text("versus")), (vec!["recording"], vec!["ppf"]));
    let expected = [
        5.000000000000e+00,
        6.040000000000e-01,
        4.879857836336e-01,
        7.200142163664e-01,
        6.000000000000e-02,
        -6.286718357758e-03,
        1.262867183578e-01,
        2.513123449750e+00,
        6.583762058157e-02,
        1.250000000000e-01,
        3.571428571429e-01,
    ];
    assert_close(
        &cells(&msf, "n,mean,low,high,gain,gain_low,gain_high,t,p,p_wilcoxon,p_ks"),
        &expected,
        1e-9,
    );
    assert_close(
        &summary(&text, "--by target")
            .filter("decoder", "msf")
            .numbers("gain"),
        &[0.16, -0.04],
        1e-9,
    );
    assert_close(
        &summary(&text, "--versus msf")
            .filter("decoder", "ppf")
            .numbers("gain"),
        &[-0.06],
        1e-9,
    );
}

#[test]
fn folds_and_test_blocks_get_the_corrected_test() {
    let text = table("recording,decoder,target,fold,cc", |fold, a, b| {
        format!("d,kf,x,{fold},{b}\nd,msf,x,{fold},{a}\n")
    });
    let msf = summary(&text, "").filter("decoder", "msf");
    assert_eq!(msf.text("test"), ["two-sided corrected resampled t"]);
    assert_close(
        &cells(&msf, "t,p,gain_high"),
        &[1.675415633167e+00, 1.691624429585e-01, 1.594300775366e-01],
        1e-9,
    );
    assert_eq!(msf.text("p_wilcoxon"), [""]);
    let fixed = text
        .replace("recording,", "recording,train,")
        .replace("\nd,", "\nd,e,");
    assert_close(
        &summary(&fixed, "").filter("decoder", "msf").numbers("p"),
        &msf.numbers("p"),
        1e-9,
    );
}

#[test]
fn channel_sets_are_never_observations() {
    let scratch = Scratch::new();
    for (day, middle) in [("a", 0.1), ("b", 0.2)] {
        let rows = |set, a, b| {
            format!(
                "{day},fields,2,{set},0,x,{b}\n{day},fields,2,{set},1,x,{middle}\n\
                 {day},fields,2,{set},2,x,{a}\n"
            )
        };
        scratch.write(day, table("recording,adding,base,repeat,added,target,cc", rows));
    }
    let run = scratch.ok("summarize a");
    run.assert_says(&["no p", "sweep addition", "-o FILE.csv"]);
    let one = run.table();
    assert_close(&cells(&one, "added,n,gain"), &[2.0, 1.0, 0.06], 1e-9);
    for column in ["low", "gain_low", "p", "p_fdr", "p_wilcoxon", "p_ks"] {
        assert_eq!(one.text(column), [""], "{column}");
    }
    let both = scratch.table("summarize a b");
    assert_eq!((both.text("observation"), both.text("n")), (vec!["recording"], vec!["2"]));
    assert_eq!(scratch.table("summarize a a").text("n"), ["1"]);
}

#[test]
fn overlap_compares_gains() {
    let text = table("recording,pool,adding,base,repeat,added,target,cc", |day, a, b| {
        let points = [
            ("overlapping", 0, 0.1),
            ("overlapping", 2, 0.1 + b),
            ("non-overlapping", 0, 0.2),
            ("non-overlapping", 2, 0.2 + a),
        ];
        points
            .map(|(pool, added, cc)| format!("d{day},{pool},fields,2,1,{added},x,{cc}\n"))
            .concat()
    });
    assert_close(
        &cells(&summary(&text, "").filter("versus", "overlapping"), "gain,p"),
        &[0.06, PAIRED_P],
        1e-9,
    );
}

#[test]
fn dropping_and_features_are_compared_with_spikes() {
    let dropping = table("recording,dropping,signals,dropped,target,cc", |day, a, b| {
        format!("d{day},spikes,spikes,0,x,{b}\nd{day},spikes,both,0,x,{a}\n")
    });
    let features = table("recording,feature,with_spikes,lag,target,cc", |day, a, b| {
        format!(
            "d{day},spikes,0,0,x,{b}\nd{day},lmp,0,0,x,{a}\nd{day},lmp,0,0.1,x,0.9\n\
             d{day},lmp,0,0.2,x,0.8\n"
        )
    });
    for text in [&dropping, &features] {
        assert_close(
            &cells(&summary(text, "").filter("versus", "spikes"), "gain,p"),
            &[0.06, PAIRED_P],
            1e-9,
        );
    }
    assert_eq!(
        summary(&features, "")
            .filter("measure", "cc at the best lag")
            .text("lag"),
        ["0.1"]
    );
}

#[test]
fn a_missing_score_leaves_out_its_partner() {
    let text = "recording,decoder,target,cc\nd,ppf,x,0.5\nd,ppf,y,\nd,msf,x,0.6\nd,msf,y,0.1\n";
    let msf = summary(text, "").filter("decoder", "msf");
    assert_close(&cells(&msf, "mean,gain,gain_percent"), &[0.35, 0.1, 20.0], 1e-9);
    assert_eq!(msf.text("p"), [""]);
}

#[test]
fn traces_and_tuning_are_summarized() {
    let traces = summary("time,x,x_sd,x_true\n1,1,9,0\n2,3,9,2\n3,5,9,4\n4,3,9,\n", "");
    assert_eq!(traces.text("measure"), ["mean", "sd", "cc", "r2", "rmse"]);
    assert_close(&traces.numbers("mean"), &[3.0, (8.0_f64 / 3.0).sqrt(), 1.0, 0.625, 1.0], 1e-9);
    let tuning = "recording,signal,channel,band,direction,depth,p\nd,spikes,a,,0,1,0.008\n\
                  d,spikes,b,,0,3,0.5\n";
    assert_close(&summary(tuning, "").numbers("mean"), &[2.0, 0.5, 0.0], 1e-9);
}

#[test]
fn a_sweep_can_be_piped_in() {
    let scratch = Scratch::new();
    scratch.write_recording("r.h5", &small_recording(20, 4, 0));
    let sweep = "sweep addition r.h5 --base 2 --added 2 --repeats 3 --folds 2 --quiet";
    let mut sweep = scratch
        .command(&sweep.split(' ').collect::<Vec<_>>())
        .stdout(Stdio::piped())
        .spawn()
        .unwrap();
    let output = scratch
        .command(&["summarize", "-"])
        .stdin(sweep.stdout.take().unwrap())
        .output()
        .unwrap();
    assert!(sweep.wait().unwrap().success() && output.status.success());
    let summary = Table::parse(&String::from_utf8(output.stdout).unwrap());
    assert_eq!(
        (summary.text("adding"), summary.text("n")),
        (vec!["fields", "spikes"], vec!["1", "1"])
    );
}

#[test]
fn names_stay_text() {
    let scratch = Scratch::new();
    scratch.write(
        "t.csv",
        "\u{feff}recording,decoder,target,cc\r\nd,kf,'=1+1,0.5\r\nd,kf,\"a,b\",0.5\r\n\
         d,kf,<b>|,0.5\r\n",
    );
    let csv = scratch.ok("summarize t.csv --by target").stdout;
    assert!(csv.contains(",'=1+1,") && csv.contains(",\"a,b\","), "{csv}");
    let markdown = scratch
        .ok("summarize t.csv --by target --format markdown")
        .stdout;
    assert!(markdown.contains("| =1+1 ") && markdown.contains(r"\<b\>\|"), "{markdown}");
}

#[test]
fn a_bad_table_is_explained_and_the_others_go_on() {
    let scratch = Scratch::new();
    let header = "recording,decoder,target,cc\n";
    scratch.write("good.csv", "time,x\n1,2\n");
    for (text, cause) in [
        (String::new(), "empty"),
        (header.to_owned(), "no rows"),
        ("a;b\n1;2\n".to_owned(), "the columns a, b"),
        ("a,b\n1,2\n".to_owned(), "no msdecode table"),
        (format!("{header},,,\n \n"), "no rows"),
        (format!("{header}d,kf,x,1\nTotal,,,1\n"), "totals"),
        (format!("{header}d,kf,x\n"), "line 2"),
        (format!("{header}d,kf,x,high\n"), "`high`"),
        (format!("{header}d,kf,x,1\nd,kf,x,0.5\n"), "two rows"),
    ] {
        scratch.write("bad.csv", text);
        assert!(
            scratch
                .fails("summarize bad.csv good.csv", 1, &["bad.csv", cause, "help"])
                .stdout
                .contains("good.csv")
        );
    }
    scratch.fails("summarize good.csv -o good.csv", 2, &["overwrite"]);
}
