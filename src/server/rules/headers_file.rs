//! Reads `_headers`: a path opens a block of `Name: value` lines.

use http::{HeaderMap, HeaderValue, header};

use super::{
    Matcher,
    headers::{Rule, parse_header},
    host_file::{HostFile, MOST_PROBLEMS},
};
use crate::{
    diagnostic::{Diagnostic, Report},
    server::units::Parsed,
    site::Site,
};

pub fn read(site: &Site, report: &mut Report) -> Vec<Rule> {
    let Some(file) = HostFile::open(site, "_headers", report) else { return Vec::new() };
    // A block that is left out has no matcher.
    let mut blocks: Vec<(Option<Matcher>, HeaderMap)> = Vec::new();
    let problems = file.lines().filter_map(|line| {
        if line.text.starts_with("https://") || line.text.starts_with("http://") {
            blocks.push(Default::default());
            let warning = Diagnostic::warning("a block for one host is left out");
            return Some(file.point(line, warning.hint("write only its path")));
        }
        let read = match blocks.last_mut() {
            _ if line.text.starts_with('/') => {
                let path = line.text.split(" #").next().unwrap_or_default().trim_end();
                Matcher::for_headers_file(file.in_site(path))
                    .map(|matcher| blocks.push((Some(matcher), HeaderMap::new())))
            }
            Some((_, headers)) => add(headers, line.text),
            None => Err("a path such as `/*` on a line before the first header"),
        };
        read.err().map(|expected| file.invalid(line, expected))
    });
    problems.take(MOST_PROBLEMS).for_each(|problem| report.push(problem));
    let rules = blocks.into_iter();
    rules
        .filter_map(|(matcher, set)| Some(Rule { matcher: matcher?, set, is_from_config: false }))
        .collect()
}

fn add(headers: &mut HeaderMap, line: &str) -> Parsed<()> {
    // Cloudflare Pages removes a header with `! Name`.
    let removed = line.strip_prefix("! ").map(|name| (name, ""));
    let (name, value) = removed.or(line.split_once(':')).ok_or("a path, or `Name: value`")?;
    let (name, mut value) = parse_header(name.trim(), value.trim())?;
    if name == "basic-auth" {
        return Err("no `Basic-Auth`: it would protect nothing here, and show the password");
    }
    // Cookies are the one header whose values cannot be joined.
    if name != header::SET_COOKIE
        && let Some(earlier) = headers.remove(&name).filter(|earlier| !earlier.is_empty())
    {
        let joined = [earlier.as_bytes(), value.as_bytes()].join(&b", "[..]);
        value = HeaderValue::try_from(joined).unwrap_or(value);
    }
    if headers.len() >= 256 || value.len() > 64 << 10 {
        return Err("at most 256 headers in a block, of at most 64 KiB each");
    }
    headers.append(name, value);
    Ok(())
}
