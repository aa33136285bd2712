//! The cells and rows of a table.

/// One value of a table.
#[derive(Clone, Debug, PartialEq)]
pub enum Cell {
    /// A name, or a list of electrodes.
    Text(String),
    /// A count or an index.
    Integer(i64),
    /// NaN is a missing number.
    Number(f64),
}

/// One cell per column.
pub type Row = Vec<Cell>;

impl From<&str> for Cell {
    fn from(text: &str) -> Self {
        Cell::Text(text.to_owned())
    }
}

impl From<usize> for Cell {
    fn from(count: usize) -> Self {
        Cell::Integer(count as i64)
    }
}

impl From<f64> for Cell {
    fn from(number: f64) -> Self {
        Cell::Number(number)
    }
}

impl Cell {
    /// Electrode numbers as `--spike-channels` and `--field-channels` take them.
    pub(crate) fn electrodes(electrodes: &[i64]) -> Self {
        let mut sorted = electrodes.to_vec();
        sorted.sort_unstable();
        let words: Vec<String> = sorted.iter().map(i64::to_string).collect();
        Cell::Text(if words.is_empty() { "none".to_owned() } else { words.join(" ") })
    }
}
