//! A plotters backend that paints a PNG. plotters' own bitmaps have no anti-aliasing, and space
//! their letters unevenly.

use std::convert::Infallible;

use plotters_backend::text_anchor::HPos;
use plotters_backend::{
    BackendColor, BackendCoord, BackendStyle, BackendTextStyle, DrawingBackend, DrawingErrorKind,
    FontTransform,
};
use tiny_skia::{FillRule, LineJoin, Paint, Path, PathBuilder, Pixmap, Stroke, Transform};

use super::font;

const MOST_PIXELS: u64 = 1 << 27;

type Painted = Result<(), DrawingErrorKind<Infallible>>;

pub struct Raster<'a> {
    pixmap: &'a mut Pixmap,
    size: (u32, u32),
    scale: Transform,
}

impl Raster<'_> {
    /// The PNG of what `draw` draws, with `scale` pixels to a unit. `None` if it is too large.
    pub fn paint(
        size: (i32, i32),
        scale: f32,
        draw: impl FnOnce(Raster) -> Option<()>,
    ) -> Option<Vec<u8>> {
        let [width, height] = [size.0, size.1].map(|length| (length as f32 * scale) as u32);
        let mut pixmap = (u64::from(width) * u64::from(height) <= MOST_PIXELS)
            .then(|| Pixmap::new(width, height))??;
        let size = (size.0 as u32, size.1 as u32);
        let scale = Transform::from_scale(scale, scale);
        draw(Raster { pixmap: &mut pixmap, size, scale })?;
        pixmap.encode_png().ok()
    }

    fn shape(&mut self, path: Option<Path>, style: &impl BackendStyle, fill: bool) -> Painted {
        let BackendColor { alpha, rgb: (red, green, blue) } = style.color();
        let mut paint = Paint::default();
        paint.set_color_rgba8(red, green, blue, (alpha * 255.0).round() as u8);
        let stroke = Stroke {
            width: style.stroke_width() as f32,
            line_join: LineJoin::Round,
            ..Stroke::default()
        };
        match path {
            Some(path) if fill => {
                self.pixmap
                    .fill_path(&path, &paint, FillRule::Winding, self.scale, None)
            }
            Some(path) => self
                .pixmap
                .stroke_path(&path, &paint, &stroke, self.scale, None),
            None => {}
        }
        Ok(())
    }
}

fn through(spots: impl IntoIterator<Item = BackendCoord>) -> Option<Path> {
    let mut path = PathBuilder::new();
    let mut spots = spots.into_iter().map(|(x, y)| (x as f32, y as f32));
    let (x, y) = spots.next()?;
    path.move_to(x, y);
    spots.for_each(|(x, y)| path.line_to(x, y));
    path.finish()
}

impl DrawingBackend for Raster<'_> {
    type ErrorType = Infallible;

    fn get_size(&self) -> (u32, u32) {
        self.size
    }

    fn ensure_prepared(&mut self) -> Painted {
        Ok(())
    }

    fn present(&mut self) -> Painted {
        Ok(())
    }

    fn draw_pixel(&mut self, (x, y): BackendCoord, colour: BackendColor) -> Painted {
        self.draw_rect((x, y), (x + 1, y + 1), &colour, true)
    }

    fn draw_line<S: BackendStyle>(
        &mut self,
        from: BackendCoord,
        to: BackendCoord,
        style: &S,
    ) -> Painted {
        self.draw_path([from, to], style)
    }

    fn draw_rect<S: BackendStyle>(
        &mut self,
        a: BackendCoord,
        b: BackendCoord,
        style: &S,
        fill: bool,
    ) -> Painted {
        self.shape(through([a, (b.0, a.1), b, (a.0, b.1), a]), style, fill)
    }

    fn draw_path<S: BackendStyle, I: IntoIterator<Item = BackendCoord>>(
        &mut self,
        path: I,
        style: &S,
    ) -> Painted {
        self.shape(through(path), style, false)
    }

    fn draw_circle<S: BackendStyle>(
        &mut self,
        (x, y): BackendCoord,
        radius: u32,
        style: &S,
        fill: bool,
    ) -> Painted {
        self.shape(PathBuilder::from_circle(x as f32, y as f32, radius as f32), style, fill)
    }

    fn fill_polygon<S: BackendStyle, I: IntoIterator<Item = BackendCoord>>(
        &mut self,
        path: I,
        style: &S,
    ) -> Painted {
        self.shape(through(path), style, true)
    }

    /// Figures centre all text on its line, so only the horizontal anchor counts.
    fn draw_text<S: BackendTextStyle>(
        &mut self,
        text: &str,
        style: &S,
        (x, y): BackendCoord,
    ) -> Painted {
        let Some(face) = font::FACE.as_ref() else { return Ok(()) };
        let em = (style.size() / font::LINE) as f32;
        let width = font::glyphs(text).map(|glyph| glyph.1).sum::<f32>();
        let mut pen = match style.anchor().h_pos {
            HPos::Left => 0.0,
            HPos::Center => -width / 2.0,
            HPos::Right => -width,
        };
        let angle = if matches!(style.transform(), FontTransform::Rotate270) {
            -90.0
        } else {
            0.0
        };
        let line =
            Transform::from_translate(x as f32, y as f32).pre_concat(Transform::from_rotate(angle));
        let line = line.pre_scale(em, em);
        let unit = 1.0 / f32::from(face.units_per_em());
        for (glyph, advance) in font::glyphs(text) {
            let mut outline = Outline(PathBuilder::new());
            face.outline_glyph(glyph, &mut outline);
            let place = line.pre_translate(pen, 0.3).pre_scale(unit, -unit);
            self.shape(
                outline.0.finish().and_then(|path| path.transform(place)),
                &style.color(),
                true,
            )?;
            pen += advance;
        }
        Ok(())
    }
}

struct Outline(PathBuilder);

impl ttf_parser::OutlineBuilder for Outline {
    fn move_to(&mut self, x: f32, y: f32) {
        self.0.move_to(x, y);
    }

    fn line_to(&mut self, x: f32, y: f32) {
        self.0.line_to(x, y);
    }

    fn quad_to(&mut self, x1: f32, y1: f32, x: f32, y: f32) {
        self.0.quad_to(x1, y1, x, y);
    }

    fn curve_to(&mut self, x1: f32, y1: f32, x2: f32, y2: f32, x: f32, y: f32) {
        self.0.cubic_to(x1, y1, x2, y2, x, y);
    }

    fn close(&mut self) {
        self.0.close();
    }
}
