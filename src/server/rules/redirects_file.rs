//! Reads `_redirects`: `from [key=value…] to [status[!]] [condition…]`.

use std::sync::Arc;

use http::StatusCode;
use url::Position;

use super::{
    Pattern,
    host_file::{HostFile, MOST_PROBLEMS},
    redirects::{Action, Condition, Redirects, Rule},
};
use crate::{
    diagnostic::{Diagnostic, Report},
    server::{
        path,
        proxy::{Route, Target},
        settings::Proxying,
        units::Parsed,
        upstream::{self, Trust},
    },
    site::Site,
};

const EXPECTED: &str = "`/from /to`, and perhaps a status such as `302` or `200!`";
const NO_ROLE: &str = "no `Role`: nobody is signed in here, so it protects nothing";
const UNKNOWN_CONDITION: &str = "no other condition than `Language` and `Cookie`";

impl Redirects {
    pub fn read(site: &Site, proxying: &Proxying, trust: &Arc<Trust>, report: &mut Report) -> Self {
        let mut redirects = Self::default();
        let Some(file) = HostFile::open(site, "_redirects", report) else { return redirects };
        let (parser, mut warnings, mut errors) = (Parser { file: &file, proxying, trust }, 0, 0);
        for line in file.lines() {
            let expected = match parser.rule(line.text) {
                Ok(rule) => {
                    redirects.push(rule);
                    continue;
                }
                Err(expected) => expected,
            };
            // Netlify also serves a site whose file has lines that it cannot use.
            let (problem, count) = match expected == NO_ROLE
                || expected != UNKNOWN_CONDITION && is_barrier(line.text)
            {
                true => (Diagnostic::error("this rule cannot keep visitors out here"), &mut errors),
                false => (Diagnostic::warning("this rule is left out"), &mut warnings),
            };
            *count += 1;
            if *count <= MOST_PROBLEMS {
                report.push(file.point(line, problem.hint(format!("write {expected}"))));
            }
        }
        redirects
    }
}

struct Parser<'a> {
    file: &'a HostFile<'a>,
    proxying: &'a Proxying,
    trust: &'a Arc<Trust>,
}

impl Parser<'_> {
    fn rule(&self, line: &str) -> Parsed<Rule> {
        let mut words = words(line).peekable();
        let is_role = |word: &str| word.to_ascii_lowercase().starts_with("role=");
        if words.clone().skip(1).skip_while(|word| !is_destination(word)).any(is_role) {
            return Err(NO_ROLE);
        }
        let first = words.next().ok_or(EXPECTED)?;
        let (written, in_path) = first.split_once('?').unwrap_or((first, ""));
        let mut conditions = Vec::new();
        let from = match written {
            "*" => Pattern::parse("/*")?,
            _ if written.starts_with('/') => Pattern::parse(self.file.in_site(written))?,
            _ => {
                let url = upstream::parse_url(written).or(Err(EXPECTED))?;
                let host = url.host_str().unwrap_or_default().to_owned();
                conditions.push(Condition::Origin { is_https: url.scheme() == "https", host });
                Pattern::parse(self.file.in_site(url.path()))?
            }
        };
        let after = std::iter::from_fn(|| words.next_if(|it| !is_destination(it)));
        let pairs = in_path.split('&').filter(|pair| !pair.is_empty()).chain(after).map(|pair| {
            let (key, value) = pair.split_once('=').ok_or(EXPECTED)?;
            Ok((path::unescape(key).into(), path::unescape(value).into()))
        });
        let query = pairs.collect::<Parsed<_>>()?;
        // `/docs/* 200` passes its paths on as they are.
        let same = written.strip_suffix("/*").map(|start| format!("{start}/:splat"));
        let to = words.next_if(|word| !is_status(word));
        let status = words.next_if(|word| !word.contains('=')).unwrap_or("301");
        let (status, is_forced) = status.strip_suffix('!').map_or((status, false), |it| (it, true));
        let same = same.as_deref().filter(|it| status == "200" && it.starts_with('/'));
        let (to, action) = self.action(written, to.or(same).ok_or(EXPECTED)?, status)?;
        for word in words {
            let (name, list) = word.split_once('=').ok_or(EXPECTED)?;
            let list = list.split(',').map(String::from).collect();
            conditions.push(match name.to_ascii_lowercase().as_str() {
                "language" => Condition::Language(list),
                "cookie" => Condition::Cookie(list),
                _ => return Err(UNKNOWN_CONDITION),
            });
        }
        Ok(Rule { from, query, conditions, to, action, is_forced })
    }

    /// What to do, and with which path.
    fn action(&self, from: &str, to: &str, status: &str) -> Parsed<(String, Action)> {
        let status = status.parse::<StatusCode>().ok();
        let status =
            status.filter(|it| matches!(it.as_u16(), 200 | 301..=303 | 307 | 308 | 400..600));
        let status =
            status.ok_or("a status of 200, 301, 302, 303, 307, 308, or from 400 to 599")?;
        // `//cdn.example/x` takes the visitor's scheme.
        let on_host = to.strip_prefix("//").filter(|_| status.is_redirection());
        let on_host = on_host.filter(|rest| !rest.is_empty() && !rest.starts_with('/'));
        if !is_url(to) && on_host.is_none() {
            let action = match status.is_redirection() {
                true => Action::Redirect { origin: String::new(), status },
                false => Action::Rewrite(status),
            };
            return Ok((path::encode_foreign(self.file.in_site(to)).into(), action));
        }
        // Parameters are filled into the path only, so no request can choose the host.
        let url = upstream::parse_url(&on_host.map_or(to.into(), |rest| format!("https://{rest}")));
        let url = url.or(Err("a URL with parameters only after its host"))?;
        let action = match status {
            StatusCode::OK => {
                let label = format!("`{from}` in `_redirects`");
                let targets = vec![Target::new(&url, "", self.trust)?];
                Action::Proxy(Route::new(label, targets, self.proxying.options.clone()))
            }
            _ if status.is_redirection() => {
                let origin = match on_host.and_then(|rest| rest.split(['/', '?', '#']).next()) {
                    Some(host) => format!("//{}", path::encode_foreign(host)),
                    None => url.origin().ascii_serialization(),
                };
                Action::Redirect { origin, status }
            }
            _ => return Err("a status of 200, or of a redirect, with a URL"),
        };
        Ok((url[Position::BeforePath..].to_owned(), action))
    }
}

fn words(line: &str) -> impl Iterator<Item = &str> + Clone {
    line.split_whitespace().take_while(|word| !word.starts_with('#'))
}

/// Whether the line hides files behind an error, so that to leave it out would show them.
fn is_barrier(line: &str) -> bool {
    words(line).any(|word| is_status(word) && word.starts_with(['4', '5']) && word.ends_with('!'))
}

fn is_status(word: &str) -> bool {
    word.trim_end_matches('!').parse::<u16>().is_ok()
}

/// Whether the word is past the query.
fn is_destination(word: &str) -> bool {
    word.starts_with('/') || is_url(word) || is_status(word)
}

fn is_url(word: &str) -> bool {
    word.split_once("://").is_some_and(|(scheme, _)| !scheme.contains(['/', '=']))
}
