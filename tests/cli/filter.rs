//! The filter, the smoother and their fitting, against brute force.

use ndarray::{Array1, Array2, Axis, array, s};
use numerics::random;
use recording::{Channels, Clock, Recording, Stream};
use serde_json::{Value, json};

use crate::reference::{counts, flat, inverse, matrix, mean_square, regress, states, vector};
use crate::support::{Scratch, assert_close, json_numbers, small_recording};

const STEPS: usize = 12;

/// The mean and covariance of the states of steps 1 to `STEPS`, stacked.
fn joint_prior(filter: &Value) -> (Array1<f64>, Array2<f64>) {
    let dynamics = &filter["dynamics"];
    let initial = &filter["initial"];
    let transition = matrix(&dynamics["A"]);
    let mut mean = vector(&initial["mean"]);
    let mut covariance = matrix(&initial["covariance"]);
    let mut means = Vec::new();
    let mut joint = Array2::zeros((2 * STEPS, 2 * STEPS));
    for k in 0..STEPS {
        mean = transition.dot(&mean) + vector(&dynamics["offset"]);
        covariance = transition.dot(&covariance).dot(&transition.t()) + matrix(&dynamics["W"]);
        means.extend(&mean);
        let mut cross = covariance.clone();
        for later in k..STEPS {
            joint
                .slice_mut(s![2 * later..2 * later + 2, 2 * k..2 * k + 2])
                .assign(&cross);
            joint
                .slice_mut(s![2 * k..2 * k + 2, 2 * later..2 * later + 2])
                .assign(&cross.t());
            cross = transition.dot(&cross);
        }
    }
    (means.into(), joint)
}

/// The mean and standard deviation of all states, given the finite values of the samples that lie
/// in `steps`.
fn condition(filter: &Value, steps: &[usize], values: &Array2<f64>) -> (Array1<f64>, Array1<f64>) {
    let (mean, covariance) = joint_prior(filter);
    let fields = &filter["fields"];
    let bias = vector(&fields["bias"]);
    let loading = matrix(&fields["C"]);
    let noise = matrix(&fields["Z"]);
    let seen: Vec<_> = values
        .indexed_iter()
        .filter(|((row, _), y)| *row < steps.len() && y.is_finite())
        .collect();
    let observe = Array2::from_shape_fn((seen.len(), 2 * STEPS), |(i, state)| {
        let (row, feature) = seen[i].0;
        if state / 2 == steps[row] {
            loading[[feature, state % 2]]
        } else {
            0.0
        }
    });
    let noise = Array2::from_shape_fn((seen.len(), seen.len()), |(i, j)| {
        let (row, feature) = seen[i].0;
        let (other_row, other) = seen[j].0;
        if row == other_row { noise[[feature, other]] } else { 0.0 }
    });
    let centred: Array1<f64> = seen
        .iter()
        .map(|((_, feature), y)| *y - bias[*feature])
        .collect();
    let cross = covariance.dot(&observe.t());
    let gain = cross.dot(&inverse(&(observe.dot(&cross) + noise)));
    (
        &mean + gain.dot(&(centred - observe.dot(&mean))),
        (covariance - gain.dot(&cross.t())).diag().mapv(f64::sqrt),
    )
}

/// The samples come at irregular times, two of them in one step, and some lack features.
#[test]
fn kalman_filter_and_smoother_match_a_dense_joint_gaussian() {
    let filter = json!({"states": ["x", "y"],
        "dynamics": {"A": [[0.9, 0.2], [-0.1, 0.8]], "offset": [0.3, -0.1],
        "W": [[0.2, 0.05], [0.05, 0.1]]},
        "initial": {"mean": [1, -2], "covariance": [[2, 0.5], [0.5, 1]]},
        "fields": {"names": ["a", "b", "c"], "bias": [0.5, -1, 2],
        "C": [[1, 0.3], [-0.4, 0.8], [0.2, 0.2]],
                   "Z": [[0.5, 0.2, -0.1], [0.2, 0.7, 0.3], [-0.1, 0.3, 0.9]]}});
    let times = vec![0.04, 0.2, 0.43, 0.48, 0.71, 0.85, 1.05];
    let steps = [0, 1, 4, 4, 7, 8, 10];
    let mut values = random::normal_matrix(&mut random::stream(1, &[]), times.len(), 3);
    (values[[1, 0]], values[[4, 1]], values[[4, 2]]) = (f64::NAN, f64::INFINITY, f64::NAN);
    let fields = Stream {
        values: values.clone(),
        clock: Clock::Times(times),
        channels: Channels::named(["a", "b", "c"]),
    };
    let scratch = Scratch::new();
    let recording = Recording {
        start: Some(0.0),
        stop: Some(1.2),
        fields: Some(fields),
        ..Recording::default()
    };
    scratch.write_recording("r.h5", &recording);
    let model = json!({"format": "msdecode-model", "format_version": 1, "decoder": "kf",
        "step": 0.1, "filters": [filter]});
    scratch.write("model.json", model.to_string());

    for flag in ["", "--smooth"] {
        let table = scratch.table(&format!("decode r.h5 --model model.json --sd {flag}"));
        assert_eq!(table.rows.len(), STEPS);
        for k in 0..STEPS {
            let known = steps.partition_point(|&step| step <= k || flag == "--smooth");
            let (mean, sd) = condition(&filter, &steps[..known], &values);
            let row = ["x", "y", "x_sd", "y_sd"].map(|column| table.numbers(column)[k]);
            assert_close(&row, &[mean[2 * k], mean[2 * k + 1], sd[2 * k], sd[2 * k + 1]], 1e-8);
        }
    }
}

#[test]
fn fitted_dynamics_are_the_least_squares_ones() {
    let scratch = Scratch::new();
    let mut recording = small_recording(20, 3, 2);
    let behavior = &mut recording.behavior.as_mut().unwrap().values;
    *behavior = behavior.dot(&array![[1.0, 0.5], [0.0, 2.0]]) + array![4.0, -7.0];
    behavior.slice_mut(s![500..600, ..]).fill(f64::NAN);
    scratch.write_recording("r.h5", &recording);
    let states = states(&recording);
    let has_behavior = |step: usize| !states[[step, 0]].is_nan();
    let later: Vec<usize> = (1..states.nrows())
        .filter(|&k| has_behavior(k) && has_behavior(k - 1))
        .collect();
    let earlier: Vec<usize> = later.iter().map(|step| step - 1).collect();

    for (state, filter, targets) in [("joint", 0, &[0, 1][..]), ("per-target", 1, &[1])] {
        scratch.ok(&format!("fit r.h5 --dynamics fitted --state {state} -o {state}.json"));
        let dynamics = &scratch.json(&format!("{state}.json"))["filters"][filter]["dynamics"];
        let states = states.select(Axis(1), targets);
        let (transition, offset, residuals) =
            regress(&states.select(Axis(0), &earlier), &states.select(Axis(0), &later));
        assert_close(&json_numbers(&dynamics["A"]), &flat(&transition), 1e-9);
        assert_close(&json_numbers(&dynamics["offset"]), &offset.to_vec(), 1e-9);
        assert_close(&json_numbers(&dynamics["W"]), &flat(&mean_square(&residuals)), 1e-9);
    }
}

/// The filter in information form, with each rate exp(β + α·x + `share`·α'Pα): rows of x, y and
/// their deviations.
fn plain_filter(filter: &Value, recording: &Recording, share: f64) -> Array2<f64> {
    let dynamics = &filter["dynamics"];
    let spikes = &filter["spikes"];
    let fields = &filter["fields"];
    let transition = matrix(&dynamics["A"]);
    let alpha = matrix(&spikes["alpha"]);
    let loading = matrix(&fields["C"]);
    let weights = loading.t().dot(&inverse(&matrix(&fields["Z"])));
    let mut mean = vector(&filter["initial"]["mean"]);
    let mut covariance = matrix(&filter["initial"]["covariance"]);
    let mut rows = Array2::zeros((0, 4));
    for (step, counts) in counts(recording).rows().into_iter().enumerate() {
        mean = transition.dot(&mean) + vector(&dynamics["offset"]);
        covariance = transition.dot(&covariance).dot(&transition.t()) + matrix(&dynamics["W"]);
        let spread = &alpha.dot(&covariance).dot(&alpha.t()).diag() * share;
        let rates = (vector(&spikes["beta"]) + alpha.dot(&mean) + spread).mapv(f64::exp) * 0.01;
        let mut information =
            inverse(&covariance) + alpha.t().dot(&Array2::from_diag(&rates)).dot(&alpha);
        let mut gradient = alpha.t().dot(&(&counts - &rates));
        if step % 5 == 4 {
            let sample = recording.fields.as_ref().unwrap().values.row(step / 5);
            information += &weights.dot(&loading);
            gradient += &weights.dot(&(&sample - vector(&fields["bias"]) - loading.dot(&mean)));
        }
        covariance = inverse(&information);
        mean += &covariance.dot(&gradient);
        rows.push_row(
            array![mean[0], mean[1], covariance[[0, 0]].sqrt(), covariance[[1, 1]].sqrt()].view(),
        )
        .unwrap();
    }
    rows
}

#[test]
fn both_updates_match_a_plain_filter() {
    let scratch = Scratch::new();
    let recording = small_recording(10, 4, 3);
    scratch.write_recording("r.h5", &recording);
    for (update, share) in [("published", 0.0), ("expected", 0.5)] {
        scratch.ok(&format!(
            "fit r.h5 --state joint --dynamics fitted --update {update} -o {update}.json"
        ));
        let model = scratch.json(&format!("{update}.json"));
        assert_eq!(model["update"], update);
        let table = scratch.table(&format!("decode r.h5 --model {update}.json --sd"));
        let expected = plain_filter(&model["filters"][0], &recording, share);
        for (name, column) in ["x", "y", "x_sd", "y_sd"]
            .into_iter()
            .zip(expected.columns())
        {
            assert_close(&table.numbers(name), &column.to_vec(), 1e-8);
        }
    }
}

/// Degenerate channels are among the data, since their thresholds are what could depend on a unit.
#[test]
fn scores_do_not_depend_on_units_or_offsets() {
    let scratch = Scratch::new();
    for degenerate in [false, true] {
        let mut recording = small_recording(20, 4, 4);
        let fields = &mut recording.fields.as_mut().unwrap().values;
        if degenerate {
            let first = fields.column(0).to_owned();
            fields.column_mut(1).assign(&first);
            fields.column_mut(2).fill(0.1);
            fields.slice_mut(s![40..90, 3]).fill(f64::NAN);
        }
        scratch.write_recording("plain.h5", &recording);
        let scale = array![1e-6, 1e5];
        let behavior = &mut recording.behavior.as_mut().unwrap().values;
        *behavior = (&*behavior + array![1e4, -300.0]) * &scale;
        for (feature, mut column) in recording
            .fields
            .as_mut()
            .unwrap()
            .values
            .columns_mut()
            .into_iter()
            .enumerate()
        {
            column.mapv_inplace(|value| (value + 1e4) * [1e-12, 1.0, 1e9][feature % 3]);
        }
        scratch.write_recording("scaled.h5", &recording);

        for flags in ["", "--state joint --dynamics fitted --update expected"] {
            let [plain, scaled] = ["plain", "scaled"]
                .map(|r| scratch.table(&format!("crossval {r}.h5 --folds 4 {flags}")));
            assert_close(&scaled.numbers("cc"), &plain.numbers("cc"), 1e-7);
            assert_close(&scaled.numbers("r2"), &plain.numbers("r2"), 1e-7);
            for (target, scale) in ["x", "y"].into_iter().zip(&scale) {
                let rmse: Vec<f64> = scaled
                    .filter("target", target)
                    .numbers("rmse")
                    .iter()
                    .map(|e| e / scale)
                    .collect();
                assert_close(&rmse, &plain.filter("target", target).numbers("rmse"), 1e-7);
            }
        }
    }
}
