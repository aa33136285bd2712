//! A figure as the bytes of an SVG or PNG file.

use plotters::prelude::{IntoDrawingArea, SVGBackend};
use recording::{Result, fail};

use super::description::Figure;
use super::layout::{Layout, UNIT};
use super::raster::Raster;
use super::{draw, font};

impl Figure {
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
