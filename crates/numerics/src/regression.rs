//! Least squares and ridge regression.

use ndarray::{Array1, Array2, ArrayView2};

use crate::linalg::{Definite, Semidefinite, centre, gram};

/// The least-squares fit of y = offset + slopes·x.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct LeastSquares {
    /// As `[output, input]`. An input that is constant, or follows from earlier ones, has none.
    pub slopes: Array2<f64>,
    /// One per output.
    pub offset: Array1<f64>,
    /// As `[sample, output]`.
    pub residuals: Array2<f64>,
}

impl LeastSquares {
    /// Both matrices have one row per sample, and no missing values.
    pub fn fit(mut inputs: Array2<f64>, mut outputs: Array2<f64>) -> Self {
        let input_mean = centre(&mut inputs);
        let output_mean = centre(&mut outputs);
        let mut fit = Self::through_origin(inputs.view(), outputs);
        fit.offset = output_mean - fit.slopes.dot(&input_mean);
        fit
    }

    /// The fit whose offset is held at 0: slopes = Y'X·(X'X)⁻¹.
    pub fn through_origin(inputs: ArrayView2<f64>, outputs: Array2<f64>) -> Self {
        let cross = outputs.t().dot(&inputs);
        let slopes = Semidefinite::new(gram(inputs).view()).solve_rows(cross.view());
        Self {
            offset: Array1::zeros(outputs.ncols()),
            residuals: outputs - inputs.dot(&slopes.t()),
            slopes,
        }
    }
}

/// The weights (X'X + penalty·I)⁻¹·X'Y, as `[input, output]`, from `gram` = X'X and `cross` = X'Y.
///
/// An input that is always 0 gets no weight. `None` if the others leave the weights undetermined.
pub fn ridge(mut gram: Array2<f64>, penalty: f64, cross: &Array2<f64>) -> Option<Array2<f64>> {
    for value in gram.diag_mut() {
        *value = if *value == 0.0 { 1.0 } else { *value + penalty };
    }
    Definite::new(gram)?.solve(cross)
}

#[cfg(test)]
mod tests {
    use ndarray::array;

    use super::*;

    #[test]
    fn a_line_is_found_beside_a_constant_and_a_repeated_input() {
        let inputs = array![[0.0, 7.0, 0.0], [1.0, 7.0, 2.0], [2.0, 7.0, 4.0]];
        let fit = LeastSquares::fit(inputs, array![[2.0], [1.0], [6.0]]);
        let errors = (fit.slopes - array![[2.0, 0.0, 0.0]]).abs().sum()
            + (fit.offset[0] - 1.0).abs()
            + (fit.residuals - array![[1.0], [-2.0], [1.0]]).abs().sum();
        assert!(errors < 1e-12);
    }

    #[test]
    fn ridge_shrinks_and_refuses_what_is_singular() {
        let weights = ridge(array![[3.0, 0.0], [0.0, 0.0]], 1.0, &array![[8.0], [0.0]]);
        assert_eq!(weights, Some(array![[2.0], [0.0]]));
        assert_eq!(ridge(Array2::ones((2, 2)), 0.0, &Array2::ones((2, 1))), None);
    }
}
