//! Times as people write them.

/// Each unit as a fraction of a second. Dividing makes `10ms` the very number that `0.01` is.
const UNITS: [(&str, f64, f64); 6] = [
    ("ms", 1.0, 1e3),
    ("us", 1.0, 1e6),
    ("µs", 1.0, 1e6),
    ("s", 1.0, 1.0),
    ("min", 60.0, 1.0),
    ("h", 3600.0, 1.0),
];

/// Seconds from text such as `0.5`, `10ms` or `-2min`. The error says what to write instead.
pub fn time(text: &str) -> Result<f64, String> {
    let text = text.trim();
    let with_unit = UNITS
        .iter()
        .find_map(|&(unit, times, over)| Some((text.strip_suffix(unit)?, times, over)));
    let (number, times, over) = with_unit.unwrap_or((text, 1.0, 1.0));
    let seconds = number
        .trim_end()
        .parse::<f64>()
        .ok()
        .map(|number| number * times / over);
    seconds
        .filter(|seconds| seconds.is_finite())
        .ok_or_else(|| {
            "write seconds, or a number with us, ms, s, min or h, such as 10ms".to_owned()
        })
}
