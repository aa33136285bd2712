//! The public items of `report` in release 0.1.0.

use std::fmt::Debug;

use recording::Result;
use report::{Figure, FigureSettings, Page, Summary, SummarySettings, Table, Value};

use super::any;

fn report_functions() {
    let _: fn(&Table, &FigureSettings) -> Result<Vec<Figure>> = report::figures;
    let _: fn(Vec<(String, Table)>) -> Vec<(String, Table)> = report::pool;
    let _: fn(&[Summary]) -> (Vec<String>, Vec<Vec<Value>>) = report::tidy;
}

fn figure() {
    implements!(Figure: Send + Sync);
    let _: fn(Figure) -> Figure = Figure::stacked;
    let _: fn(Figure) -> Figure = Figure::shared_y;
    let _: fn(&Figure) -> &'static str = Figure::name;
    let _: fn(&Figure) -> bool = Figure::is_empty;
    let _: fn(&Figure) -> Result<String> = Figure::svg;
    let _: fn(&Figure) -> Result<Vec<u8>> = Figure::png;
    // The type of a panel has no public name.
    let _: Figure = Figure::new(any::<&'static str>(), any::<String>(), []);
    fn caption(this: Figure, caption: impl Into<String>) -> Figure {
        Figure::caption(this, caption)
    }
}

fn page() {
    implements!(Page: Default + Send + Sync);
    let _: fn(&mut Page, &str, &Summary, &[Figure]) -> Result<()> = Page::add;
    let _: fn(&Page) -> bool = Page::is_empty;
    let _: fn(&Page, &str) -> String = Page::html;
}

fn figure_settings() {
    implements!(FigureSettings: Clone + Debug + Send + Sync);
    let _ = FigureSettings {
        measure: any::<String>(),
        only: any::<Vec<(String, String)>>(),
        from: any::<Option<f64>>(),
        to: any::<Option<f64>>(),
    };
}

fn summary() {
    implements!(Summary: Send + Sync);
    let _: fn(&Summary) -> Vec<Vec<String>> = Summary::readable;
    let _: fn(&Summary) -> String = Summary::caption;
    let _: fn(&Summary) -> String = Summary::markdown;
    let _: fn(&str, &Table, &SummarySettings) -> Result<Summary> = Summary::new;
    let _: fn(&Summary) -> String = Summary::explanation;
}

fn summary_settings() {
    implements!(SummarySettings: Clone + Debug + Default + Send + Sync);
    let _ = SummarySettings {
        measure: any::<String>(),
        by: any::<Vec<String>>(),
        curves: any::<bool>(),
        versus: any::<Option<String>>(),
    };
}

fn value() {
    implements!(Value: Clone + Send + Sync);
    let _ = Value::Text(any::<String>());
    let _ = Value::Number(any::<f64>());
}

fn table() {
    implements!(Table: Send + Sync);
    let _: fn(&[u8]) -> Result<Table> = Table::parse;
    let _: fn(&Table) -> &[String] = Table::columns;
    let _: fn(&Table, &str) -> bool = Table::has;
}
