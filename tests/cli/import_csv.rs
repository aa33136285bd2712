//! Text tables as people save them give the clean file's numbers, or a message that names the
//! cause.

use formats::source::{Data, Options, Role, list};
use recording::{Column, Feedback, Result};

use crate::corruption::{damaged, survives_damage};
use crate::support::{Scratch, assert_close, json_numbers, real_data};

const CLEAN: &str = "time,x,y\n0.5,1.25,-3\n1,,4.5\n1.5,2,6\n2,7.125,8\n";
const POSE: &str = "scorer,n,n,n\nindividuals,a,a,a\nbodyparts,paw,paw,paw\n\
                    coords,x,y,likelihood\n0,1.5,2,0.9\n1,,,\n2,3,4,0.1\n";

fn read(bytes: impl AsRef<[u8]>, role: Role, rate: Option<f64>) -> Result<Vec<(String, Column)>> {
    let scratch = Scratch::new();
    let feedback = Feedback::default();
    scratch.write("table.CSV", bytes);
    let options = Options { role: Some(role), rate, ..Options::default() };
    match list(&scratch.path("table.CSV"), &options, &feedback)?.items[0].load(&feedback)? {
        Data::Table(table) => Ok(table),
        _ => Ok(Vec::new()),
    }
}

/// As text, in which NaN equals NaN.
fn shown(bytes: impl AsRef<[u8]>, role: Role) -> String {
    format!("{:?}", read(bytes, role, None))
}

#[test]
fn every_way_of_saving_gives_the_same_table() {
    let expected = concat!(
        r#"Ok([("time", Numbers([0.5, 1.0, 1.5, 2.0])), "#,
        r#"("x", Numbers([1.25, NaN, 2.0, 7.125])), "#,
        r#"("y", Numbers([-3.0, 4.5, 6.0, 8.0]))])"#
    );
    let filled = CLEAN.replace(",,", ",NA,");
    let variants = [
        CLEAN.to_owned(),
        format!("\u{feff}{}", CLEAN.replace('\n', "\r\n")),
        CLEAN.replace('\n', "\r"),
        CLEAN.replace(',', ";").replace('.', ","),
        CLEAN.replace(',', "\t").replace('.', ","),
        CLEAN.replace(',', " , ").replace('-', "−"),
        CLEAN.replace('\n', ",\n\n,,\n"),
        CLEAN.replace(",,", ",#N/A,"),
        CLEAN.replacen('\n', "\ns,cm,cm\n", 1),
        format!("sep=;\n{}", CLEAN.replace(',', ";")),
        format!("Rat 3, day 2\nrate,29.97\n\n{CLEAN}"),
        format!("Session 4,,\n,,\n{CLEAN}# end\n"),
        format!("# {}", filled.replace(',', "  ")),
        format!("# {filled}"),
        ",time,x,y\n0,0.5,1.25,-3\n1,1,,4.5\n2,1.5,2,6\n3,2,7.125,8".to_owned(),
    ];
    for text in variants {
        assert_eq!(shown(&text, Role::Behavior), expected, "{text}");
    }
    let wide: Vec<u8> = CLEAN.encode_utf16().flat_map(u16::to_le_bytes).collect();
    assert_eq!(shown(wide, Role::Behavior), expected);
}

#[test]
fn what_is_ambiguous_is_refused_with_its_line() {
    let cases = [
        (CLEAN.replace("4.5", "4.5 cm"), "line 3: `y` is `4.5 cm`"),
        (CLEAN.replace("0.5", "#DIV/0!"), "line 2"),
        (CLEAN.replace("7.125", "\"7,125\""), "line 5: `x` is `7,125`"),
        (CLEAN.replace(",6", ""), "line 4 has 2 cells"),
        (CLEAN.replace(",8", ",\"8"), "line 5 is never closed"),
        (CLEAN.replace('y', "x"), "two columns are named `x`"),
        (format!("{CLEAN}\nTotal,1,2\n"), "line 7 is a row of totals"),
        (format!("a,b,c\n{CLEAN}"), "lines 1 and 2"),
        ("x\n0,5\n1,25\n".to_owned(), "line 1 has one name, but line 2 has 2 cells"),
        ("x,y\n?,1.5\n2,3\n4,5\n".to_owned(), "line 2: `x` is `?`"),
        ("x,y\n1,2\n,\n3,4\n".to_owned(), "line 3 is empty"),
        ("x\n1\n\n3\n".to_owned(), "line 3 is empty"),
        (POSE.replace("\n2,", "\n5,"), "from 1 to 5"),
        ("time,x\n".to_owned(), "no rows"),
    ];
    for (text, cause) in cases {
        let error = read(&text, Role::Behavior, Some(10.0)).expect_err(&text);
        assert!(error.cause.contains(cause), "{text}: {error}");
    }
}

#[test]
fn labels_stay_text_and_poses_are_named() {
    assert_eq!(
        shown("start,id,kind\n1.5,007,2\n2.5,8,catch\n3.5,9,'-a\n", Role::Trials),
        concat!(
            r#"Ok([("start", Numbers([1.5, 2.5, 3.5])), "#,
            r#"("id", Text(["007", "8", "9"])), "#,
            r#"("kind", Text(["2", "catch", "-a"]))])"#
        )
    );
    assert_eq!(
        shown(POSE, Role::Behavior),
        r#"Ok([("a.paw.x", Numbers([1.5, NaN, 3.0])), ("a.paw.y", Numbers([2.0, NaN, 4.0]))])"#
    );
}

#[test]
fn damaged_tables_are_read_or_refused() {
    for whole in [CLEAN, POSE] {
        let refused = (0..500).filter(|&case| {
            read(damaged(whole.as_bytes(), case), Role::Behavior, Some(1.0)).is_err()
        });
        assert!((1..500).contains(&refused.count()));
    }
    let scratch = Scratch::new();
    scratch.write("b.csv", CLEAN);
    survives_damage(&scratch, "b.csv", "import --behavior b.csv -o out.h5", 50);
}

#[test]
fn config_keys_may_be_in_any_letter_case() {
    let scratch = Scratch::new();
    scratch.write_recording("r.h5", &crate::support::small_recording(10, 2, 0));
    scratch.write(
        "c.toml",
        "\u{feff}[CrossVal]\r\nFOLDS = 3\r\ndecoder = \"KF\"\r\nPer_Fold = true\r\n",
    );
    assert_eq!(
        scratch.table("crossval r.h5 --config c.toml"),
        scratch.table("crossval r.h5 --folds 3 --per-fold --decoder kf")
    );
    scratch.write("c.toml", "[crossval]\nfolds = 3\nFolds = 4\n");
    scratch.fails("crossval r.h5 --config c.toml", 2, &["`folds` is given twice"]);
}

#[test]
#[cfg_attr(not(real_data), ignore = "needs MSDECODE_TEST_DATA")]
fn deeplabcut_sample() {
    let name = "raw_clip1DLC_resnet50_OpenFieldHighResApr8shuffle1_1030000.csv";
    let scratch = Scratch::new();
    let folder = real_data("formats/dlc/bsoid_csv");
    scratch.copy(folder.join(name));
    scratch.copy(folder.join("EXPECT.json"));
    let expected = &scratch.json("EXPECT.json")["files"][name];
    scratch.fails(&format!("import --behavior {name} -o out.h5"), 1, &["--behavior-rate"]);
    let run = scratch.ok(&format!("import --behavior {name} --behavior-rate 60 -o out.h5"));
    run.assert_says(&[&format!("{} of 43200", expected["n_likelihood_below_0p6"])]);
    let behavior = formats::read(&scratch.path("out.h5"), &Feedback::default())
        .unwrap()
        .behavior
        .unwrap();
    let points = expected["points"]
        .as_array()
        .unwrap()
        .iter()
        .map(|point| point.as_str().unwrap());
    let names: Vec<String> = points
        .flat_map(|point| [format!("{point}.x"), format!("{point}.y")])
        .collect();
    assert_eq!(behavior.channels.names, names);
    assert_eq!(expected["n_frames"], behavior.rows());
    scratch.ok(&format!(
        "import --behavior {name} --behavior-rate 60 --min-likelihood 0 -o all.h5"
    ));
    let all = formats::read(&scratch.path("all.h5"), &Feedback::default()).unwrap();
    assert_close(
        &all.behavior.unwrap().values.column(0).to_vec()[..5],
        &json_numbers(&expected["first5_col0"]),
        0.0,
    );
}

#[test]
#[cfg_attr(not(real_data), ignore = "needs MSDECODE_TEST_DATA")]
fn human_grip_scores_as_its_twin() {
    let scratch = Scratch::new();
    let name = "sub-000_ses-right_task-force_run-3_FEATURES.csv";
    scratch.copy(real_data("formats/csv/human_grip").join(name));
    scratch.copy(real_data("data/human-grip.h5"));
    // The twin's span begins one interval before its first row, so that this row is used.
    let fields = format!("--fields {name}:*_fft_* --fields-time-unit ms");
    scratch.ok(&format!(
        "import {fields} --behavior {name}:MOV_RIGHT_CLEAN --behavior-time-unit ms --from \
                 0.9 -o own.h5"
    ));
    let [own, twin] =
        ["own", "human-grip"].map(|name| scratch.table(&format!("crossval {name}.h5")));
    for score in ["cc", "r2", "rmse"] {
        assert_close(&own.numbers(score), &twin.numbers(score), 1e-5);
    }
}

#[test]
fn a_lone_column_of_units_is_not_taken_for_times() {
    let scratch = Scratch::new();
    scratch.write("s.csv", "unit\n1\n2\n1\n");
    scratch.fails("import --spikes s.csv -o a.h5", 1, &["s.csv", "a column of times"]);
}
