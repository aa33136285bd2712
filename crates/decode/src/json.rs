//! Arrays as nested JSON lists, and the checks that a model file's numbers make sense.

use ndarray::{Array1, Array2};
use numerics::linalg;
use recording::{Result, fail};
use serde::{Deserialize, Deserializer, Serializer};

type Outcome<T, E> = std::result::Result<T, E>;

pub(crate) mod vector {
    use super::*;

    pub fn serialize<S: Serializer>(
        vector: &Array1<f64>,
        serializer: S,
    ) -> Outcome<S::Ok, S::Error> {
        serializer.collect_seq(vector)
    }

    pub fn deserialize<'de, D: Deserializer<'de>>(
        deserializer: D,
    ) -> Outcome<Array1<f64>, D::Error> {
        Vec::deserialize(deserializer).map(Array1::from_vec)
    }
}

pub(crate) mod matrix {
    use super::*;

    pub fn serialize<S: Serializer>(
        matrix: &Array2<f64>,
        serializer: S,
    ) -> Outcome<S::Ok, S::Error> {
        serializer.collect_seq(matrix.rows().into_iter().map(|row| row.to_vec()))
    }

    pub fn deserialize<'de, D: Deserializer<'de>>(
        deserializer: D,
    ) -> Outcome<Array2<f64>, D::Error> {
        let rows = Vec::<Vec<f64>>::deserialize(deserializer)?;
        let width = rows.first().map_or(0, Vec::len);
        if rows.iter().any(|row| row.len() != width) {
            return Err(serde::de::Error::custom("the rows of this matrix differ in length"));
        }
        Ok(Array2::from_shape_fn((rows.len(), width), |(i, j)| rows[i][j]))
    }
}

/// An array of a model, by its key, with the shape that it has and the one that it needs.
pub(crate) fn check_shape<D: ndarray::Dimension>(
    key: &str,
    array: &ndarray::Array<f64, D>,
    needed: &[usize],
) -> Result<()> {
    let describe = |shape: &[usize]| {
        shape
            .iter()
            .map(usize::to_string)
            .collect::<Vec<_>>()
            .join(" × ")
    };
    // An empty JSON list does not say how long its rows would be.
    if array.shape() != needed && !(array.is_empty() && needed.first() == Some(&0)) {
        fail!(
            Malformed,
            "{key} has size {}, but needs {}", describe(array.shape()), describe(needed);
            "its size follows from the numbers of states and names; a matrix is a list of rows"
        );
    }
    if array.iter().any(|value| !value.is_finite()) {
        fail!(
            Numerical,
            "{key} is not finite";
            "look for values of absurd size in the data that it came from"
        );
    }
    Ok(())
}

pub(crate) fn check_distinct(key: &str, names: &[String]) -> Result<()> {
    let mut seen = std::collections::HashSet::new();
    match names.iter().find(|name| !seen.insert(*name)) {
        Some(name) => fail!(Malformed, "{key} lists {name} twice"; "each needs a name of its own"),
        None => Ok(()),
    }
}

/// Whether a covariance may have directions without variance.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Singular {
    Allowed,
    Refused,
}

pub(crate) fn check_covariance(
    key: &str,
    covariance: &Array2<f64>,
    size: usize,
    singular: Singular,
) -> Result<()> {
    check_shape(key, covariance, &[size, size])?;
    let (correlation, _) = linalg::correlation(covariance);
    if correlation
        .indexed_iter()
        .any(|((i, j), value)| (value - correlation[[j, i]]).abs() > 1e-6)
    {
        fail!(Malformed, "{key} is not symmetric"; "a covariance equals its transpose");
    }
    let possible =
        |i: usize| covariance[[i, i]] > 0.0 || covariance.row(i).iter().all(|&value| value == 0.0);
    let bound = if singular == Singular::Allowed { -1e-8 } else { 1e-14 };
    if !(0..size).all(possible) || !linalg::eigenvalues_exceed(&correlation, bound) {
        fail!(
            Malformed,
            "{key} is not positive definite";
            "a covariance needs positive variances and correlations between -1 and 1; correct it, \
             or fit the model again"
        );
    }
    Ok(())
}

/// Checks each of a model's filters under its key, and that no two have a state in common.
pub(crate) fn check_filters<F>(
    filters: &[F],
    check: impl Fn(&F, &str) -> Result<()>,
    states: impl Fn(&F) -> &[String],
) -> Result<()> {
    if filters.is_empty() {
        fail!(Malformed, "filters is empty"; "a model needs at least one filter");
    }
    filters
        .iter()
        .enumerate()
        .try_for_each(|(index, filter)| check(filter, &format!("filters[{index}]")))?;
    check_distinct("states", &filters.iter().flat_map(states).cloned().collect::<Vec<_>>())
}
