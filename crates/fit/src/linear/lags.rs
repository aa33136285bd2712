//! The causal lag that leaves the least residual (Stavisky et al. 2015, "Neural decoding").

use std::collections::BTreeMap;

use ndarray::{Array1, Array2, Axis};
use numerics::columns::ColumnMeans;
use numerics::linalg::{self, Semidefinite};

use super::LinearFitter;
use crate::LagBy;

impl LinearFitter<'_> {
    /// For each input, the lag from 0 to `most` at which the states explain the greatest share of
    /// variance, summed over the inputs that have a lag in common. `states` has a row for each of
    /// `steps`; all lags use the same steps.
    pub(super) fn choose_lags(
        &self,
        steps: &[usize],
        states: &Array2<f64>,
        most: usize,
    ) -> Vec<usize> {
        if most == 0 {
            return vec![0; self.types.len()];
        }
        let mut centred = states.clone();
        linalg::centre(&mut centred);
        let white =
            Semidefinite::new(linalg::gram(centred.view()).view()).whiten_rows(centred.view());
        let shares: Vec<Array1<f64>> = (0..=most)
            .map(|lag| self.explained(steps, lag, &white))
            .collect();
        let mut groups: BTreeMap<_, Vec<usize>> = BTreeMap::new();
        for (input, kind) in self.types.iter().enumerate() {
            let alone = (self.settings.linear.lag_by == LagBy::Channel).then_some(input);
            groups.entry((kind, alone)).or_default().push(input);
        }
        let mut lags = vec![0; self.types.len()];
        for group in groups.values() {
            let share = |lag: usize| group.iter().map(|&input| shares[lag][input]).sum::<f64>();
            let best =
                (1..=most).fold(0, |best, lag| if share(lag) > share(best) { lag } else { best });
            group.iter().for_each(|&input| lags[input] = best);
        }
        lags
    }

    /// R² of each input on states with orthonormal columns. A missing value counts as the input's
    /// mean.
    fn explained(&self, steps: &[usize], lag: usize, white: &Array2<f64>) -> Array1<f64> {
        let mut values = self
            .binned
            .values
            .select(Axis(0), &Vec::from_iter(steps.iter().map(|step| step - lag)));
        ColumnMeans::new(values.view()).centre(&mut values);
        let squares =
            |matrix: &Array2<f64>| matrix.fold_axis(Axis(0), 0.0, |sum, value| sum + value * value);
        (squares(&white.t().dot(&values)) / squares(&values))
            .mapv(|share| if share.is_finite() { share } else { 0.0 })
    }
}
