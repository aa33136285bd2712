//! The built-in font, DejaVu Sans, which sets the text of a PNG and measures all text, so that no
//! system font is needed.

use std::sync::LazyLock;

use ttf_parser::{Face, GlyphId};

/// What an SVG asks for. The others are narrower than the built-in font, so text fits in each.
pub const FAMILY: &str = "Helvetica, Arial, Liberation Sans, DejaVu Sans, sans-serif";
/// plotters takes a font's size as the height of a line, which is this many em.
pub const LINE: f64 = 1.24;

pub static FACE: LazyLock<Option<Face<'static>>> =
    LazyLock::new(|| Face::parse(dejavu::sans::regular(), 0).ok());

/// Each character's glyph, and its advance in em.
pub fn glyphs(text: &str) -> impl Iterator<Item = (GlyphId, f32)> {
    text.chars().filter_map(|character| {
        let face = FACE.as_ref()?;
        let glyph = face.glyph_index(character).unwrap_or_default();
        Some((
            glyph,
            f32::from(face.glyph_hor_advance(glyph)?) / f32::from(face.units_per_em()),
        ))
    })
}

pub fn width(text: &str, size: i32) -> i32 {
    (glyphs(text).map(|(_, advance)| advance).sum::<f32>() * size as f32).ceil() as i32
}

/// The text without the characters that XML forbids.
pub fn printable(text: &str) -> String {
    text.replace(|c: char| c.is_control() || matches!(c, '\u{fffe}' | '\u{ffff}'), " ")
}

/// The text, with its middle left out if it is too wide: names often differ only in their ends.
pub fn shorten(text: &str, size: i32, room: i32) -> String {
    if width(text, size) <= room {
        return text.to_owned();
    }
    let characters: Vec<char> = text.chars().collect();
    let keep = |count: usize| -> String {
        characters[..count]
            .iter()
            .chain(&['…'])
            .chain(&characters[characters.len() - count..])
            .collect()
    };
    (1..characters.len() / 2)
        .map(keep)
        .take_while(|short| width(short, size) <= room)
        .last()
        .unwrap_or_else(|| keep(0))
}

pub fn wrap(text: &str, size: i32, room: i32) -> Vec<String> {
    let mut lines: Vec<String> = Vec::new();
    for word in text.split_whitespace() {
        match lines.last_mut() {
            Some(line) if width(&format!("{line} {word}"), size) <= room => {
                *line = format!("{line} {word}")
            }
            _ => lines.push(shorten(word, size, room)),
        }
    }
    lines
}
