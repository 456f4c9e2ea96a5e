//! Reads the kinds of value that options have. An error completes "write …".

use std::{net::IpAddr, path::PathBuf, time::Duration};

use ipnet::IpNet;

pub type Parsed<T> = Result<T, &'static str>;

pub fn text(text: &str) -> Parsed<String> {
    Ok(text.to_owned())
}

pub fn file(text: &str) -> Parsed<PathBuf> {
    Ok(text.into())
}

/// The name of a file in the served folder.
pub fn site_file(text: &str) -> Parsed<String> {
    Ok(text.trim_start_matches("./").trim_start_matches('/').to_owned())
}

pub fn switch(text: &str) -> Parsed<bool> {
    match text.to_ascii_lowercase().as_str() {
        "true" | "1" | "yes" | "on" => Ok(true),
        "false" | "0" | "no" | "off" => Ok(false),
        _ => Err("`true` or `false`"),
    }
}

pub fn port(text: &str) -> Parsed<u16> {
    text.parse().or(Err("a port number, from 0 to 65535"))
}

pub fn count(text: &str) -> Parsed<usize> {
    text.parse().ok().filter(|count| *count > 0).ok_or("a whole number above 0")
}

pub fn duration(text: &str) -> Parsed<Duration> {
    const YEAR: f64 = 365.0 * 86_400.0;
    let units = [("", 1.0), ("ms", 0.001), ("s", 1.0), ("m", 60.0), ("h", 3600.0)];
    let seconds = scaled(text, &units).filter(|seconds| *seconds <= YEAR);
    seconds.map(Duration::from_secs_f64).ok_or("a time such as `500ms`, `30s` or `2m`")
}

pub fn timeout(text: &str) -> Parsed<Duration> {
    Some(duration(text)?).filter(|time| !time.is_zero()).ok_or("a time above 0, such as `30s`")
}

pub fn size(text: &str) -> Parsed<usize> {
    let text = text.to_ascii_lowercase();
    let units = [("", 1.0), ("k", 1024.0), ("m", 1024f64.powi(2)), ("g", 1024f64.powi(3))];
    let bytes = scaled(text.trim_end_matches('b').trim_end_matches('i'), &units);
    bytes.map(|bytes| bytes as usize).ok_or("a size such as `512KiB` or `64MiB`")
}

/// A size, where 0 stands for no limit, as in nginx.
pub fn limit(text: &str) -> Parsed<u64> {
    Ok(Some(size(text)? as u64).filter(|bytes| *bytes > 0).unwrap_or(u64::MAX))
}

pub fn network(text: &str) -> Parsed<IpNet> {
    let address = || text.parse::<IpAddr>().map(IpNet::from);
    text.parse().or_else(|_| address()).or(Err("an address or a network, such as `10.0.0.0/8`"))
}

fn scaled(text: &str, units: &[(&str, f64)]) -> Option<f64> {
    let digits = text.find(|c: char| !c.is_ascii_digit() && c != '.').unwrap_or(text.len());
    let (number, unit) = text.split_at(digits);
    let (_, scale) = units.iter().find(|(name, _)| *name == unit.trim())?;
    Some(number.parse::<f64>().ok()? * scale)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn reads_units() {
        assert_eq!(duration("250ms"), Ok(Duration::from_millis(250)));
        assert_eq!(duration("1.5"), Ok(Duration::from_millis(1500)));
        assert_eq!(duration("2 m"), Ok(Duration::from_secs(120)));
        for text in ["64MiB", "64Mi", "64mb", "64M", "67108864"] {
            assert_eq!(size(text), Ok(64 << 20), "{text}");
        }
        for text in ["", "-1", "NaN", "1e400", "s", "5 parsecs", "99999999999999999999999h"] {
            assert!(duration(text).is_err() && size(text).is_err(), "{text}");
        }
    }
}
