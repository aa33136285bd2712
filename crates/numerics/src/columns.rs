//! The mean and standard deviation of each column of a matrix in which values may be missing.
//!
//! A value that is not finite is missing. The mean of a constant column is exact, so its standard
//! deviation is exactly 0, and rounding never passes for a signal.

use ndarray::{Array1, Array2, ArrayView2};

/// The mean of each column, over the values that it has in some rows.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct ColumnMeans {
    /// How many values each column has.
    pub count: Array1<f64>,
    /// 0 for a column whose count is 0, so that subtracting it changes nothing.
    pub mean: Array1<f64>,
}

impl ColumnMeans {
    /// Over all rows.
    pub fn new(values: ArrayView2<f64>) -> Self {
        Self::of_rows(values, &Vec::from_iter(0..values.nrows()))
    }

    /// Over some rows.
    pub fn of_rows(values: ArrayView2<f64>, rows: &[usize]) -> Self {
        // Each column's first value, the sum of its differences from that, and its count.
        let mut columns = Array1::from_elem(values.ncols(), [0.0_f64; 3]);
        for &row in rows {
            columns.zip_mut_with(&values.row(row), |[first, sum, count], &value| {
                if value.is_finite() {
                    *first = if *count == 0.0 { value } else { *first };
                    *sum += value - *first;
                    *count += 1.0;
                }
            });
        }
        Self {
            count: columns.mapv(|[_, _, count]| count),
            mean: columns.mapv(|[first, sum, count]| first + sum / count.max(1.0)),
        }
    }

    /// Subtracts the means. They also stand in for the missing values, which so become 0.
    pub fn centre(&self, values: &mut Array2<f64>) {
        values.zip_mut_with(&self.mean, |value, mean| {
            *value = if value.is_finite() { *value - mean } else { 0.0 };
        });
    }
}

/// The mean and standard deviation of each column, over the values that it has in some rows.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct ColumnSpread {
    /// 0 for a column without values.
    pub mean: Array1<f64>,
    /// From the variance divided by n. It is 0 for a column that is constant or has no values.
    pub sd: Array1<f64>,
}

impl ColumnSpread {
    /// Over all rows.
    pub fn new(values: ArrayView2<f64>) -> Self {
        Self::of_rows(values, &Vec::from_iter(0..values.nrows()))
    }

    /// Over some rows.
    pub fn of_rows(values: ArrayView2<f64>, rows: &[usize]) -> Self {
        let mean = ColumnMeans::of_rows(values, rows).mean;
        let squares = (&values - &mean).mapv_into(|deviation| deviation * deviation);
        let sd = ColumnMeans::of_rows(squares.view(), rows)
            .mean
            .mapv_into(f64::sqrt);
        Self { mean, sd }
    }

    /// Standard scores, with 0 for a missing value and throughout a constant column.
    pub fn scores(&self, values: Array2<f64>) -> Array2<f64> {
        let scores = (values - &self.mean) / &self.sd;
        scores.mapv_into(|score| if score.is_finite() { score } else { 0.0 })
    }
}

#[cfg(test)]
mod tests {
    use ndarray::array;

    use super::*;

    #[test]
    fn missing_values_and_other_rows_do_not_count() {
        let nan = f64::NAN;
        let values = array![[1.0, 0.1, nan], [nan, 0.1, nan], [5.0, 0.1, nan], [9.0, 9.0, 9.0]];
        assert_eq!(ColumnMeans::of_rows(values.view(), &[0, 1, 2]).count, array![2.0, 3.0, 0.0]);
        let spread = ColumnSpread::of_rows(values.view(), &[0, 1, 2]);
        assert_eq!(spread.mean, array![3.0, 0.1, 0.0]);
        assert_eq!(spread.sd, array![2.0, 0.0, 0.0]);
        assert_eq!(spread.scores(values).column(0), array![-1.0, 0.0, 1.0, 3.0]);
    }
}
