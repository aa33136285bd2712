//! What a caller chooses about summaries and figures.

/// What a summary averages and compares.
#[derive(Clone, Debug)]
pub struct SummarySettings {
    /// The column of scores.
    pub measure: String,
    /// Columns whose values are summarized apart, instead of being averaged.
    pub by: Vec<String>,
    /// Every point of a curve, instead of its end or its peak.
    pub curves: bool,
    /// The decoder that the others are compared with.
    pub versus: Option<String>,
}

impl Default for SummarySettings {
    fn default() -> Self {
        Self {
            measure: "cc".to_owned(),
            by: Vec::new(),
            curves: false,
            versus: None,
        }
    }
}

/// What figures show of a table.
#[derive(Clone, Debug)]
pub struct FigureSettings {
    /// The column of scores.
    pub measure: String,
    /// Columns, each with a text that a row must have. Texts of the same column are alternatives.
    pub only: Vec<(String, String)>,
    /// The start of traces, in seconds.
    pub from: Option<f64>,
    /// The end of traces, in seconds.
    pub to: Option<f64>,
}
