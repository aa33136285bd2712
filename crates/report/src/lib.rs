//! Summaries and figures, from tables alone.
//!
//! A [`Table`] is recognised by its columns. A [`Summary`] holds its means, bounds and tests,
//! [`figures`] draws the same numbers, and a [`Page`] puts both in one HTML file.
//!
//! ```
//! use msdecode_report::{Summary, SummarySettings, Table};
//!
//! let csv = "recording,decoder,target,cc
//! day1,kf,x,0.5
//! day1,msf,x,0.7
//! day2,kf,x,0.6
//! day2,msf,x,0.9";
//! let table = Table::parse(csv.as_bytes())?;
//! let summary = Summary::new("scores.csv", &table, &SummarySettings::default())?;
//! let rows = summary.readable();
//! let gain = rows[0].iter().position(|name| name == "gain [95%]").unwrap();
//! assert_eq!(rows[2][0], "msf");
//! assert!(rows[2][gain].starts_with("0.250"));
//! # Ok::<(), recording::Error>(())
//! ```

#![deny(missing_docs)]

mod copies;
mod figure;
mod kinds;
mod order;
mod page;
mod plot;
mod record;
mod scores;
mod settings;
mod statistics;
mod summary;
mod table;

pub use figure::Figure;
pub use kinds::ignores;
pub use page::Page;
pub use plot::figures;
pub use settings::{FigureSettings, SummarySettings};
pub use summary::{Summary, Value, cautions, pool, steps_note, tidy};
pub use table::Table;
