//! Finds the first rule of `_redirects` that takes a request.

use std::collections::HashMap;

use http::{StatusCode, header};

use super::{Captures, Pattern};
use crate::server::{
    files::weighted,
    net::Client,
    path,
    proxy::{Route, forwarded},
    reply::Request,
};

#[derive(Default)]
pub struct Redirects {
    pub(super) rules: Vec<Rule>,
    /// The rules for exactly one path, by that path. A moved site has thousands of them.
    by_path: HashMap<String, Vec<usize>>,
    with_parameters: Vec<usize>,
}

pub struct Rule {
    pub from: Pattern,
    /// The query's keys that must be there, each with a value or a `:name`.
    pub query: Vec<(String, String)>,
    pub conditions: Vec<Condition>,
    /// A path with `:name`s, and perhaps a query.
    pub to: String,
    pub action: Action,
    /// Whether it applies also where a file exists.
    pub is_forced: bool,
}

pub enum Condition {
    Origin { is_https: bool, host: String },
    Language(Vec<String>),
    Cookie(Vec<String>),
}

pub enum Action {
    /// `origin` is empty for a path of this site.
    Redirect {
        origin: String,
        status: StatusCode,
    },
    Rewrite(StatusCode),
    Proxy(Route),
}

pub struct Matched<'a> {
    pub rule: &'a Rule,
    /// The rule's `to`, filled.
    pub to: String,
    /// The request's query, without the keys that the rule has used.
    pub query: Option<String>,
}

impl Redirects {
    pub fn push(&mut self, rule: Rule) {
        let list = match rule.from.only_path() {
            Some(path) => self.by_path.entry(path).or_default(),
            None => &mut self.with_parameters,
        };
        list.push(self.rules.len());
        self.rules.push(rule);
    }

    /// `path` is as it was sent, below the base path.
    pub fn first(&self, request: &Request, path: &str, client: &Client) -> Option<Matched<'_>> {
        if self.rules.is_empty() {
            return None;
        }
        let try_rule =
            |index: &usize| Some((*index, self.rules[*index].take(request, path, client)?));
        let exact = self.by_path.get(path::unescape(path).trim_end_matches('/'));
        let exact = exact.and_then(|indexes| indexes.iter().find_map(try_rule));
        let last = exact.as_ref().map_or(usize::MAX, |(index, _)| *index);
        let earlier = self.with_parameters.iter().take_while(|index| **index < last);
        earlier.filter_map(try_rule).next().or(exact).map(|(_, matched)| matched)
    }
}

impl Rule {
    fn take(&self, request: &Request, path: &str, client: &Client) -> Option<Matched<'_>> {
        let mut captures = self.from.capture(path)?;
        if !self.conditions.iter().all(|condition| condition.holds(request, client)) {
            return None;
        }
        let query = self.take_query(request.uri().query().unwrap_or_default(), &mut captures)?;
        let to = path::rooted(&captures.fill(&self.to));
        // `/a /a/` also matches `/a/`, which must not be sent to itself.
        let is_local = matches!(&self.action, Action::Redirect { origin, .. } if origin.is_empty());
        let is_loop = is_local && to == path && self.query.is_empty();
        (!is_loop).then_some(Matched { rule: self, to, query })
    }

    fn take_query(&self, query: &str, captures: &mut Captures) -> Option<Option<String>> {
        let mut pairs: Vec<_> = query.split('&').filter(|pair| !pair.is_empty()).collect();
        for (key, wanted) in &self.query {
            let (index, value) = pairs.iter().enumerate().find_map(|(index, pair)| {
                let (name, value) = url::form_urlencoded::parse(pair.as_bytes()).next()?;
                (name == *key).then_some((index, value))
            })?;
            match wanted.strip_prefix(':') {
                Some(name) => captures.add(name, path::encode_segment(&value)),
                None if value == *wanted => {}
                None => return None,
            }
            pairs.remove(index);
        }
        Some((!pairs.is_empty()).then(|| pairs.join("&")))
    }

    /// Whether this gives one page to every path below some folder, as `/* /index.html 200` does.
    pub fn is_catch_all(&self) -> bool {
        self.from.has_splat() && !self.to.contains(':') && !self.is_forced
    }
}

impl Condition {
    fn holds(&self, request: &Request, client: &Client) -> bool {
        let headers = request.headers();
        match self {
            Self::Origin { is_https, host } => {
                // Believed from anyone, as a false claim changes only the claimant's own answer.
                // Behind a proxy that ends TLS, a redirect to HTTPS would otherwise loop.
                let claimed =
                    headers.get(forwarded::PROTO).map(|it| it.as_bytes().starts_with(b"https"));
                let asked = forwarded::host(request.uri(), headers);
                let asked = asked.and_then(|it| http::uri::Authority::try_from(it.as_bytes()).ok());
                claimed.unwrap_or(client.is_https) == *is_https
                    && asked.is_some_and(|asked| asked.host().eq_ignore_ascii_case(host))
            }
            Self::Language(languages) => {
                let Some((first, _)) = weighted(headers, header::ACCEPT_LANGUAGE).next() else {
                    return false;
                };
                let general = first.split('-').next().unwrap_or_default();
                languages
                    .iter()
                    .any(|it| it.eq_ignore_ascii_case(first) || it.eq_ignore_ascii_case(general))
            }
            Self::Cookie(names) => {
                let lines =
                    headers.get_all(header::COOKIE).iter().filter_map(|it| it.to_str().ok());
                let mut cookies =
                    lines.flat_map(|line| line.split(';')).filter_map(|it| it.split_once('='));
                cookies.any(|(name, _)| names.iter().any(|it| it.eq_ignore_ascii_case(name.trim())))
            }
        }
    }
}
