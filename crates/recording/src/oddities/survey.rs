//! What one pass over a stream tells of each column, so that most need no second look.

use ndarray::ArrayView2;

/// About so many rows stand for a column's distribution.
const SAMPLED_ROWS: usize = 500;

/// The least or the greatest value of a column.
#[derive(Clone, Copy)]
pub(super) struct Extreme {
    pub value: f64,
    /// How often it occurs.
    pub count: usize,
}

pub(super) struct Survey {
    pub column: usize,
    /// The number of finite values.
    pub present: usize,
    pub low: Extreme,
    pub high: Extreme,
    /// Values from all along the column.
    pub sample: Vec<f64>,
    /// The first and the last row that have a value.
    first: usize,
    last: usize,
}

impl Survey {
    pub fn of_columns(values: ArrayView2<f64>, columns: &[usize]) -> Vec<Self> {
        let mut surveys: Vec<Self> = columns.iter().map(|&column| Self::new(column)).collect();
        let stride = values.nrows().div_ceil(SAMPLED_ROWS).max(1);
        for (row, values) in values.rows().into_iter().enumerate() {
            let is_sampled = row % stride == 0;
            for survey in &mut surveys {
                survey.add(row, values[survey.column], is_sampled);
            }
        }
        surveys
    }

    fn new(column: usize) -> Self {
        Self {
            column,
            present: 0,
            low: Extreme { value: f64::INFINITY, count: 0 },
            high: Extreme { value: f64::NEG_INFINITY, count: 0 },
            sample: Vec::new(),
            first: usize::MAX,
            last: 0,
        }
    }

    fn add(&mut self, row: usize, value: f64, is_sampled: bool) {
        if !value.is_finite() {
            return;
        }
        self.present += 1;
        self.first = self.first.min(row);
        self.last = row;
        if value <= self.low.value {
            self.low.reach(value);
        }
        if value >= self.high.value {
            self.high.reach(value);
        }
        if is_sampled {
            self.sample.push(value);
        }
    }

    /// Whether any of so many rows has no value; if it `trims`, any between two that have.
    pub fn lacks_values(&self, rows: usize, trims: bool) -> bool {
        let expected = if trims && self.present > 0 {
            self.last - self.first + 1
        } else {
            rows
        };
        self.present < expected
    }
}

impl Extreme {
    fn reach(&mut self, value: f64) {
        self.count = if value == self.value { self.count + 1 } else { 1 };
        self.value = value;
    }
}
