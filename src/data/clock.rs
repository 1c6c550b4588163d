//! Timestamps written as a time of day or an ISO 8601 date and time, read as exact seconds.

use super::number::{Decimal, Number};

/// Reads `hh:mm:ss.fff`, optionally after `yyyy-mm-dd` and before `Z` or an offset such as `+02:00`.
pub(super) fn parse_seconds(text: &str) -> Option<Decimal> {
    let (days, time) = match text.split_once(['T', ' ']) {
        Some((date, time)) => (parse_date(date)?, time),
        None => (0, text),
    };
    let (time, zone) = time.split_at(time.find(['Z', '+', '-']).unwrap_or(time.len()));
    let (hours, time) = time.split_once(':')?;
    let (minutes, seconds) = time.trim_end().split_once(':')?;
    let minutes = (days * 24 + field(hours, 0, 9999)?) * 60 + field(minutes, 0, 59)?;
    let whole_seconds = (minutes - parse_zone_minutes(zone)?) * 60;

    const ATTOSECONDS: i32 = -18;
    let second = 10_i128.pow(ATTOSECONDS.unsigned_abs());
    let seconds = Number::parse(seconds)?.value.in_units(ATTOSECONDS)?;
    (seconds < 61 * second).then(|| Decimal {
        digits: i128::from(whole_seconds) * second + seconds,
        exponent: ATTOSECONDS,
    })
}

/// Days since 1970-01-01.
fn parse_date(text: &str) -> Option<i64> {
    let (year, rest) = text.split_once(['-', '/'])?;
    let (month, day) = rest.split_once(['-', '/'])?;
    let (year, month, day) = (
        field(year, 1000, 9999)?,
        field(month, 1, 12)?,
        field(day, 1, 31)?,
    );
    // Years that start in March end with the leap day, and their months follow a linear rule.
    let (year, month) = if month < 3 {
        (year - 1, month + 9)
    } else {
        (year, month - 3)
    };
    let days = 365 * year + year / 4 - year / 100 + year / 400 + (153 * month + 2) / 5 + day;
    Some(days - 719_469)
}

fn parse_zone_minutes(zone: &str) -> Option<i64> {
    if zone.is_empty() || zone == "Z" {
        return Some(0);
    }
    let (hours, minutes) = zone.strip_prefix(['+', '-'])?.split_at_checked(2)?;
    let minutes = match minutes.trim_start_matches(':') {
        "" => 0,
        minutes => field(minutes, 0, 59)?,
    };
    let offset = field(hours, 0, 23)? * 60 + minutes;
    Some(if zone.starts_with('-') {
        -offset
    } else {
        offset
    })
}

fn field(text: &str, least: i64, most: i64) -> Option<i64> {
    text.parse()
        .ok()
        .filter(|value| (least..=most).contains(value))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn clock_times_match_unix_time() {
        let cases = [
            ("01:02:03.25", 3723.25),
            ("1970-01-01T00:00:00Z", 0.0),
            ("2000-02-29 12:00:00,5", 951_825_600.5),
            ("2023-11-14T22:13:20Z", 1.7e9),
            ("2023-11-15T03:43:20+05:30", 1.7e9),
            ("2023-11-14 17:13:20 -0500", 1.7e9),
        ];
        for (text, seconds) in cases {
            assert_eq!(
                parse_seconds(text).map(Decimal::to_f64),
                Some(seconds),
                "{text}"
            );
        }
        for text in [
            "12:30",
            "01/02/2024 10:00:00",
            "10:61:00",
            "10:00:99",
            "a:b:c",
        ] {
            assert_eq!(parse_seconds(text), None, "{text}");
        }
    }
}
