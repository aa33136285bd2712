//! Figures, described by what they show: panels of series. Scales, colours, the legend and the
//! layout follow from that.

mod axis;
mod draw;
mod font;
mod layout;
mod raster;

use plotters::prelude::{IntoDrawingArea, SVGBackend};
use recording::{Result, fail};

use self::layout::{Layout, UNIT};
use self::raster::Raster;

/// Panels under one title and one legend. Series of the same name have the same colour in every
/// panel.
pub struct Figure {
    name: &'static str,
    title: String,
    caption: String,
    panels: Vec<Panel>,
    columns: usize,
    shared_y: bool,
}

#[derive(Default)]
pub struct Panel {
    title: String,
    x_label: String,
    y_label: String,
    /// The names of x = 0, 1, …; none on an axis of numbers.
    categories: Vec<String>,
    /// Whether x is an angle from 0 to 360.
    degrees: bool,
    series: Vec<Series>,
}

struct Series {
    name: String,
    mark: Mark,
    points: Vec<Point>,
}

#[derive(Clone, Copy, PartialEq)]
pub enum Mark {
    /// A line through the points in order of x, with the bounds as a band. A missing value breaks
    /// it.
    Line,
    /// A dark grey line, for the truth or a level to compare with.
    Reference,
    /// Dots, with the bounds as error bars.
    Points,
    /// Grey dots, for what the others stand out from.
    Others,
    /// Bars from zero, with the bounds as error bars. Those of one category stand side by side.
    Bars,
}

/// A value and its bounds, which are NaN where there are none.
#[derive(Clone, Copy)]
pub struct Value {
    pub y: f64,
    pub low: f64,
    pub high: f64,
}

impl From<f64> for Value {
    fn from(y: f64) -> Self {
        Self { y, low: f64::NAN, high: f64::NAN }
    }
}

#[derive(Clone, Copy)]
struct Point {
    x: f64,
    value: Value,
}

impl Point {
    fn is_present(&self) -> bool {
        self.x.is_finite() && self.value.y.is_finite()
    }

    fn has_bounds(&self) -> bool {
        self.is_present() && self.value.low.is_finite() && self.value.high.is_finite()
    }
}

impl Panel {
    pub fn new(
        title: impl Into<String>,
        x_label: impl Into<String>,
        y_label: impl Into<String>,
    ) -> Self {
        Self {
            title: title.into(),
            x_label: x_label.into(),
            y_label: y_label.into(),
            ..Self::default()
        }
    }

    /// Makes x an angle from 0 to 360°.
    pub fn degrees(self) -> Self {
        Self { degrees: true, ..self }
    }

    /// Adds a value at a number to the series of that name. A series named "" stays out of the
    /// legend.
    pub fn add(&mut self, mark: Mark, name: &str, x: f64, value: impl Into<Value>) {
        let point = Point { x, value: value.into() };
        match self
            .series
            .iter_mut()
            .find(|series| series.mark == mark && series.name == name)
        {
            Some(series) => series.points.push(point),
            None => self
                .series
                .push(Series { name: name.to_owned(), mark, points: vec![point] }),
        }
    }

    /// Adds a value at a category. Categories stand in the order in which they come.
    pub fn add_at(&mut self, mark: Mark, name: &str, category: &str, value: impl Into<Value>) {
        let position = self
            .categories
            .iter()
            .position(|known| known == category)
            .unwrap_or_else(|| {
                self.categories.push(category.to_owned());
                self.categories.len() - 1
            });
        self.add(mark, name, position as f64, value);
    }

    fn points(&self) -> impl Iterator<Item = &Point> {
        self.series.iter().flat_map(|series| &series.points)
    }
}

impl Figure {
    /// `name` is what `plot --figure` knows it by. Panels with nothing to show are left out.
    pub fn new(
        name: &'static str,
        title: impl Into<String>,
        panels: impl IntoIterator<Item = Panel>,
    ) -> Self {
        let mut panels: Vec<_> = panels
            .into_iter()
            .filter(|panel| panel.points().any(Point::is_present))
            .collect();
        for series in panels.iter_mut().flat_map(|panel| &mut panel.series) {
            series.points.sort_by(|a, b| a.x.total_cmp(&b.x));
        }
        let columns = if panels.len() == 3 || panels.len() > 4 { 3 } else { 2 };
        Self {
            name,
            title: title.into(),
            caption: String::new(),
            panels,
            columns,
            shared_y: false,
        }
    }

    /// What the marks and bounds stand for. It is printed under the panels.
    pub fn caption(self, caption: impl Into<String>) -> Self {
        Self { caption: caption.into(), ..self }
    }

    /// Wide panels, one above the other.
    pub fn stacked(self) -> Self {
        Self { columns: 1, ..self }
    }

    /// One vertical scale for all panels.
    pub fn shared_y(self) -> Self {
        Self { shared_y: true, ..self }
    }

    pub fn name(&self) -> &'static str {
        self.name
    }

    pub fn is_empty(&self) -> bool {
        self.panels.is_empty()
    }

    /// An `<svg>` element, good as a file and inside a page. Its text stays text.
    pub fn svg(&self) -> Result<String> {
        let layout = Layout::new(self);
        let (width, height) = layout.size;
        let mut svg = String::new();
        {
            let area = SVGBackend::with_string(&mut svg, (width as u32, height as u32))
                .into_drawing_area();
            if let Err(error) = draw::figure(&area, self, &layout).and_then(|()| area.present()) {
                fail!(Numerical, "cannot draw the figure: {error}"; "plot a part of the table");
            }
        }
        let body = svg.split_once('>').map_or("", |(_, body)| body);
        Ok(format!(
            "<svg xmlns=\"http://www.w3.org/2000/svg\" width=\"{}\" height=\"{}\" viewBox=\"0 0 \
             {width} {height}\" stroke-linejoin=\"round\" role=\"img\"><title>{}</title>{body}",
            width / UNIT,
            height / UNIT,
            escape(&self.title),
        ))
    }

    /// The same picture with three pixels to each of the SVG's: 360 dpi across a page of 18 cm.
    pub fn png(&self) -> Result<Vec<u8>> {
        let layout = Layout::new(self);
        let png = Raster::paint(layout.size, 3.0 / UNIT as f32, |raster| {
            draw::figure(&raster.into_drawing_area(), self, &layout).ok()
        });
        let Some(png) = png else {
            fail!(
                TooLarge,
                "the figure's {} panels are too many for a PNG", self.panels.len();
                "write an SVG, or plot a part of the table"
            );
        };
        Ok(png)
    }
}

/// Text for XML or HTML, in an element or a quoted attribute.
pub(crate) fn escape(text: &str) -> String {
    font::printable(text)
        .replace('&', "&amp;")
        .replace('<', "&lt;")
        .replace('>', "&gt;")
        .replace('"', "&quot;")
}
