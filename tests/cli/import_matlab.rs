//! MAT-files of every version: what SciPy wrote, the public samples, and damaged copies.

use std::path::Path;

use formats::source::{self, Contents, Data, Options, Stored, Values};
use ndarray::{Array2, array};
use recording::{Column, Feedback};

use crate::corruption::survives_damage;
use crate::support::{Scratch, assert_close, project_file, real_data};

pub fn contents(path: &Path) -> Contents {
    source::list(path, &Options::default(), &Feedback::default()).unwrap()
}

fn versions() -> [Contents; 3] {
    ["v5", "v7", "v73"]
        .map(|version| contents(&project_file(&format!("tests/formats/{version}.mat"))))
}

fn load(contents: &Contents, name: &str) -> recording::Result<Data> {
    let item = contents.items.iter().find(|item| item.name == name);
    item.unwrap_or_else(|| panic!("{} has no {name}", contents.format))
        .load(&Feedback::default())
}

fn stored(contents: &Contents, name: &str) -> Box<dyn Stored> {
    match load(contents, name).unwrap() {
        Data::Matrix(source::Matrix { values: Values::Stored(stored), .. }) => stored,
        _ => panic!("{name} is no stored matrix"),
    }
}

fn cells(contents: &Contents, name: &str) -> (Vec<Vec<f64>>, Vec<String>) {
    let Data::Cells { times, names } = load(contents, name).unwrap() else {
        panic!("{name} is no list of times")
    };
    (times, names)
}

/// The item has these values, whether it is loaded whole or streamed along either axis.
#[track_caller]
pub fn assert_matrix(contents: &Contents, name: &str, expected: &Array2<f64>) {
    let stored = stored(contents, name);
    assert_eq!(stored.load().unwrap(), expected);
    for (transposed, expected) in [(false, expected.view()), (true, expected.t())] {
        let rest: Vec<f32> = expected
            .iter()
            .skip(expected.ncols())
            .map(|&value| value as f32)
            .collect();
        let mut block = vec![0.0; rest.len()];
        stored
            .stream(transposed)
            .unwrap()
            .read(1..expected.nrows(), &mut block)
            .unwrap();
        assert_eq!(block, rest);
    }
}

#[test]
fn matrices_keep_matlabs_rows_and_columns() {
    let counting =
        |rows| Array2::from_shape_fn((rows, 3), |(row, column)| (3 * row + column) as f64);
    for file in versions() {
        assert_matrix(&file, "lfp", &counting(4));
        assert_matrix(&file, "binned", &array![[0.0, 2.0, 0.0], [1.0, 0.0, 3.0]]);
        assert_matrix(&file, "track/x", &array![[5.0], [6.0], [8.0]]);
        assert_matrix(&file, "blocks/2", &Array2::ones((3, 2)));
    }
    assert_matrix(&versions()[2], "long", &counting(1400));
}

#[test]
fn cells_and_lists_of_structs_give_a_train_each_even_an_empty_one() {
    let times = vec![vec![0.1, 0.5, 0.9], vec![], vec![0.25]];
    for file in versions() {
        assert_eq!(cells(&file, "units"), (times.clone(), vec![]));
        assert_eq!(
            cells(&file, "neuron/times"),
            (times.clone(), ["a", "b", "c"].map(String::from).to_vec())
        );
    }
}

#[test]
fn structs_of_columns_and_arrays_of_structs_are_tables() {
    for file in versions() {
        let column = |table: &str, name: &str| {
            let Data::Table(columns) = load(&file, table).unwrap() else {
                panic!("{table} is no table")
            };
            columns
                .into_iter()
                .find(|(own, _)| own == name)
                .map(|(_, column)| column)
        };
        assert_eq!(column("track", "time"), Some(Column::Numbers(vec![0.0, 0.5, 1.0])));
        assert_eq!(column("track", "rate"), None);
        assert_eq!(column("trials", "stop"), Some(Column::Numbers(vec![0.4, 0.9])));
        assert_eq!(
            column("trials", "side"),
            Some(Column::Text(vec!["left".into(), "right".into()]))
        );
    }
}

#[test]
fn what_cannot_be_read_says_why() {
    let cause = |file: &Contents, name| load(file, name).err().unwrap().cause;
    for file in versions() {
        assert!(cause(&file, "cube").contains("[2, 2, 2]"));
        assert!(cause(&file, "spectrum").contains("complex"));
    }
    assert!(cause(&versions()[2], "loop").contains("nested too deeply"));
    let scratch = Scratch::new();
    scratch.write("octave.mat", "# Created by Octave\n# name: x\n# type: scalar\n1\n");
    scratch.fails("inspect octave.mat", 1, &["octave.mat", "-v7"]);
}

#[test]
fn damaged_files_are_read_or_refused() {
    let scratch = Scratch::new();
    for (file, cases) in [("v5.mat", 100), ("v7.mat", 30), ("v73.mat", 30)] {
        scratch.copy(project_file("tests/formats").join(file));
        let line = format!("import --spikes {file}:neuron/times --behavior {file}:track -o out.h5");
        survives_damage(&scratch, file, &line, cases);
    }
}

#[test]
#[cfg_attr(not(real_data), ignore = "needs MSDECODE_TEST_DATA")]
fn samples_give_their_expected_spikes() {
    let samples = [
        ("v5_nstat_placecells", "neuron/spikeTimes"),
        ("v7_cellexplorer", "spikes/times"),
        ("v73_cellexplorer", "spikes/times"),
    ];
    for (sample, name) in samples {
        let folder = real_data("formats/mat").join(sample);
        let text = std::fs::read_to_string(folder.join("EXPECT.json")).unwrap();
        let expected: serde_json::Value = serde_json::from_str(&text).unwrap();
        for (file, expected) in expected["files"].as_object().unwrap() {
            let file = contents(&folder.join(file));
            let Some(first_units) = expected["first3"].as_array() else {
                assert_eq!(
                    expected["sr"],
                    stored(&file, "session/extracellular/sr").load().unwrap()[[0, 0]]
                );
                continue;
            };
            let (times, _) = cells(&file, name);
            assert_eq!(expected["n_units"], times.len());
            assert_eq!(expected["n_spikes"], times.concat().len());
            for (times, expected) in times.iter().zip(first_units) {
                assert_eq!(expected["n_spikes"], times.len());
                assert_eq!(expected["first_spike_s"], times[0]);
            }
        }
    }
}

#[test]
fn the_manuals_python_and_matlab_examples_write_the_same_recording() {
    for file in ["example-python.h5", "example-matlab.h5"] {
        let recording =
            formats::read(&project_file("tests/formats").join(file), &Feedback::default()).unwrap();
        let spikes = recording.spikes.unwrap();
        let behavior = recording.behavior.unwrap();
        assert_eq!((spikes.times, spikes.units), (vec![0.01, 0.02, 0.035], vec![1, 0, 1]));
        assert_eq!(behavior.values, array![[0.0, 1.0], [2.0, 3.0], [4.0, 5.0]]);
        assert_eq!(behavior.channels.names, ["x", "y"]);
        assert_eq!(behavior.clock, recording::Clock::Regular { rate: 50.0, start: 0.0 });
    }
}

#[test]
#[cfg_attr(not(real_data), ignore = "needs MSDECODE_TEST_DATA")]
fn place_cells_decode_position() {
    let scratch = Scratch::new();
    let file = "PlaceCellDataAnimal2.mat";
    scratch.copy(real_data("formats/mat/v5_nstat_placecells").join(file));
    scratch.ok(&format!(
        "import --spikes {file}:neuron/spikeTimes --behavior {file}:x,y --behavior-times \
                 time -o rat.h5"
    ));
    let scores = scratch.table("crossval rat.h5 --folds 5 --step 100ms");
    assert_eq!(scores.text("target"), ["x", "y"]);
    assert!(scores.numbers("cc").iter().all(|&cc| cc > 0.5), "{scores:?}");
}

#[test]
#[cfg_attr(not(real_data), ignore = "needs MSDECODE_TEST_DATA")]
fn reaches_stored_as_channels_by_time_score_as_their_twin() {
    let scratch = Scratch::new();
    let file = "M1_Stevenson_Binned.mat";
    scratch.copy(real_data("formats/mat/v5_monkey_reach").join(file));
    scratch.copy(real_data("data/monkey-reach.h5"));
    scratch.ok(&format!(
        "import --counts {file}:spikes --counts-times time
         --behavior {file}:handPos,handVel --behavior-times time
         --behavior-columns 0,1,3,4 --behavior-names x,y,vx,vy -o own-clock.h5"
    ));
    // The file's clock is rounded to milliseconds, and the twin's is regular.
    scratch.ok(&format!(
        "import --counts {file}:spikes --counts-rate 20 --counts-start 0.05
         --counts-layout channels-by-time
         --behavior {file}:handPos,handVel --behavior-rate 20 --behavior-start 0.05
         --behavior-layout channels-by-time
         --behavior-columns 0,1,3,4 --behavior-names x,y,vx,vy --from 0 -o regular.h5"
    ));
    let scores = |name: &str| {
        scratch
            .table(&format!("crossval {name}.h5 --folds 3"))
            .numbers("cc")
    };
    let twin = scores("monkey-reach");
    assert_close(&scores("regular"), &twin, 1e-9);
    assert_close(&scores("own-clock"), &twin, 0.005);
}
