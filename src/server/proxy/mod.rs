//! Requests that another server answers: which ones, and how they are passed on.

mod compress;
mod forward;
pub mod forwarded;
mod habits;
mod package;
mod relocate;
mod rewrite;
mod route;
mod rules;
mod streams;

use http::header;

pub use self::{
    forward::Caller,
    route::{HostHeader, Options, Route, Target},
};
use super::{
    reply::{self, Request},
    rules::Matcher,
};

#[derive(Default)]
pub struct Proxy {
    /// In order: the first match wins.
    by_path: Vec<(Matcher, Route)>,
    /// `--proxy URL`.
    rest: Option<Route>,
}

impl Proxy {
    /// The route for a path as the client wrote it, which is also what the upstream will read.
    pub fn by_path(&self, path: &str) -> Option<&Route> {
        self.by_path.iter().find(|(matcher, _)| matcher.matches(path)).map(|(_, route)| route)
    }

    /// Create React App's rule, for a request that no file answers.
    pub fn for_the_rest(&self, request: &Request) -> Option<&Route> {
        self.rest.as_ref().filter(|_| {
            let accept = request.headers().get_all(header::ACCEPT);
            let names_html = |line| memchr::memmem::find(line, b"text/html").is_some();
            let wants_data = accept.iter().next().is_some()
                && !accept.iter().any(|line| names_html(line.as_bytes()));
            !reply::reads(request) || wants_data || forwarded::is_websocket(request.headers())
        })
    }
}
