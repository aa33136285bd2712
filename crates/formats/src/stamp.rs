//! Times that are written as a clock or a calendar shows them.

pub(crate) const DAY: f64 = 86_400.0;

/// A time in seconds, with what it counts from.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Stamp {
    /// From midnight, or from when a stopwatch started.
    Clock(f64),
    /// From 1970, on a clock whose zone is not given.
    Local(f64),
    /// From 1970 in UTC.
    Zoned(f64),
}

impl Stamp {
    /// `h:mm:ss` with any fraction and AM or PM, `m:ss.f`, or an ISO 8601 date with any time.
    pub fn parse(cell: &str) -> Option<Self> {
        let cell = cell.trim();
        if cell.as_bytes().get(4) != Some(&b'-') {
            return clock(cell).map(Self::Clock);
        }
        let (day, time) = cell.split_once(['T', ' ']).unwrap_or((cell, "0:00:00"));
        let (time, zone) = time.split_at(time.find(['Z', 'U', '+', '-']).unwrap_or(time.len()));
        let time = time.trim();
        let time = if time.len() == 5 {
            clock(&format!("{time}:00"))
        } else {
            clock(time)
        };
        let seconds = days(day)? * DAY + time?;
        Some(match zone {
            "" => Self::Local(seconds),
            zone => Self::Zoned(seconds - offset(zone)?),
        })
    }

    pub fn seconds(self) -> f64 {
        let (Self::Clock(seconds) | Self::Local(seconds) | Self::Zoned(seconds)) = self;
        seconds
    }
}

fn whole(text: &str, below: u32) -> Option<u32> {
    let number = text.parse().ok().filter(|&number| number < below);
    number.filter(|_| !text.starts_with('+'))
}

fn clock(text: &str) -> Option<f64> {
    let (text, half) = text.split_at(text.find(['A', 'a', 'P', 'p']).unwrap_or(text.len()));
    let (rest, seconds) = text.trim_end().rsplit_once(':')?;
    let (second, fraction) = seconds.split_once(['.', ',']).unwrap_or((seconds, ""));
    if second.len() != 2 || !fraction.bytes().all(|byte| byte.is_ascii_digit()) {
        return None;
    }
    let seconds: f64 = format!("{}.{fraction}0", whole(second, 61)?).parse().ok()?;
    let Some((hours, minutes)) = rest.split_once(':') else {
        // `12:30` could be hours and minutes as well.
        let minutes = whole(rest, u32::MAX).filter(|_| !fraction.is_empty() && half.is_empty())?;
        return Some(f64::from(minutes) * 60.0 + seconds);
    };
    let hours = match half.to_ascii_lowercase().as_str() {
        "" => whole(hours, u32::MAX)?,
        "am" => whole(hours, 13)? % 12,
        "pm" => whole(hours, 13)? % 12 + 12,
        _ => return None,
    };
    Some(f64::from(hours) * 3600.0 + f64::from(whole(minutes, 60)?) * 60.0 + seconds)
}

/// The days from 1970 to `yyyy-mm-dd`.
fn days(date: &str) -> Option<f64> {
    let (year, rest) = date.split_once('-')?;
    let (month, day) = rest.split_once('-')?;
    let year = whole(year, 10_000)?.checked_sub(1)?;
    let before = |year: u32| 365 * year + year / 4 - year / 100 + year / 400;
    let february = before(year + 1) - before(year) - 337;
    let lengths = [31, february, 31, 30, 31, 30, 31, 31, 30, 31, 30, 31];
    let month = whole(month, 13)?.checked_sub(1)? as usize;
    let day = whole(day, lengths[month] + 1)?.checked_sub(1)?;
    let in_year = lengths[..month].iter().sum::<u32>() + day;
    Some(f64::from(before(year) + in_year) - f64::from(before(1969)))
}

/// How many seconds a zone is ahead of UTC.
fn offset(zone: &str) -> Option<f64> {
    if ["Z", "UTC"].contains(&zone) {
        return Some(0.0);
    }
    let digits = zone.strip_prefix(['+', '-'])?.replace(':', "");
    let (hours, minutes) = digits.split_at_checked(2)?;
    let minutes = if minutes.is_empty() { 0 } else { whole(minutes, 60)? };
    let seconds = f64::from(whole(hours, 24)? * 3600 + minutes * 60);
    Some(if zone.starts_with('-') { -seconds } else { seconds })
}
