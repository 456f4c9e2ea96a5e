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

impl Redirects {
    pub fn read(site: &Site, proxying: &Proxying, trust: &Arc<Trust>, report: &mut Report) -> Self {
        let mut redirects = Self::default();
        let Some(file) = HostFile::open(site, "_redirects", report) else { return redirects };
        let (parser, mut problems) = (Parser { file: &file, proxying, trust }, 0);
        for line in file.lines() {
            match parser.rule(line.text) {
                Ok(Some(rule)) => redirects.push(rule),
                _ if problems == MOST_PROBLEMS => {}
                Ok(None) => {
                    let warning = Diagnostic::warning("a rule with this condition is left out")
                        .hint("only `Language` and `Cookie` can be known here");
                    report.push(file.point(line, warning));
                    problems += 1;
                }
                Err(expected) => {
                    report.push(file.invalid(line, expected));
                    problems += 1;
                }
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
    /// `None` for a rule that needs what only Netlify knows.
    fn rule(&self, line: &str) -> Parsed<Option<Rule>> {
        let mut words =
            line.split_whitespace().take_while(|word| !word.starts_with('#')).peekable();
        let mut conditions = Vec::new();
        let written = words.next().ok_or(EXPECTED)?;
        let from = match written.starts_with('/') {
            true => Pattern::parse(self.file.in_site(written))?,
            false => {
                let url = upstream::parse_url(written).or(Err(EXPECTED))?;
                let host = url.host_str().unwrap_or_default().to_owned();
                conditions.push(Condition::Origin { is_https: url.scheme() == "https", host });
                Pattern::parse(self.file.in_site(url.path()))?
            }
        };
        let mut query = Vec::new();
        while let Some(pair) = words.next_if(|word| !word.starts_with('/') && !is_url(word)) {
            let (key, value) = pair.split_once('=').ok_or(EXPECTED)?;
            query.push((path::unescape(key).into(), path::unescape(value).into()));
        }
        let to = words.next().ok_or(EXPECTED)?;
        let status = words.next_if(|word| !word.contains('=')).unwrap_or("301");
        let (status, is_forced) = status.strip_suffix('!').map_or((status, false), |it| (it, true));
        let (to, action) = self.action(written, to, status)?;
        let mut is_known = true;
        for word in words {
            let (name, list) = word.split_once('=').ok_or(EXPECTED)?;
            let list = list.split(',').map(String::from).collect();
            match name.to_ascii_lowercase().as_str() {
                "language" => conditions.push(Condition::Language(list)),
                "cookie" => conditions.push(Condition::Cookie(list)),
                "role" => {
                    return Err("no `Role`: nobody is signed in here, so it protects nothing");
                }
                _ => is_known = false,
            }
        }
        Ok(is_known.then_some(Rule { from, query, conditions, to, action, is_forced }))
    }

    /// What to do, and with which path.
    fn action(&self, from: &str, to: &str, status: &str) -> Parsed<(String, Action)> {
        let status = status.parse::<StatusCode>().ok();
        let status =
            status.filter(|it| matches!(it.as_u16(), 200 | 301..=303 | 307 | 308 | 400..600));
        let status =
            status.ok_or("a status of 200, 301, 302, 303, 307, 308, or from 400 to 599")?;
        if !is_url(to) {
            let action = match status.is_redirection() {
                true => Action::Redirect { origin: String::new(), status },
                false => Action::Rewrite(status),
            };
            return Ok((path::encode_foreign(self.file.in_site(to)).into(), action));
        }
        // Parameters are filled into the path only, so no request can choose the host.
        let url = upstream::parse_url(to).or(Err("a URL with parameters only after its host"))?;
        let action = match status {
            StatusCode::OK => {
                let Proxying { host, timeout, .. } = self.proxying;
                let label = format!("`{from}` in `_redirects`");
                let targets = vec![Target::new(&url, "", self.trust)?];
                Action::Proxy(Route::new(label, targets, host.clone(), *timeout))
            }
            _ if status.is_redirection() => {
                Action::Redirect { origin: url.origin().ascii_serialization(), status }
            }
            _ => return Err("a status of 200, or of a redirect, with a URL"),
        };
        Ok((url[Position::BeforePath..].to_owned(), action))
    }
}

fn is_url(word: &str) -> bool {
    word.split_once("://").is_some_and(|(scheme, _)| !scheme.contains(['/', '=']))
}
