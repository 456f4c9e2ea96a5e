//! Rules by path that the operator writes: redirects, rewrites and headers.

#[cfg(test)]
mod fuzz;
mod headers;
mod headers_file;
mod host_file;
mod matcher;
mod pattern;
mod reader;
mod redirects;
mod redirects_file;

pub use self::{
    headers::{HeaderRules, Subject, header_map, parse_header},
    matcher::Matcher,
    pattern::{Captures, Pattern},
    reader::{Reader, Table, invalid},
    redirects::{Action, Matched, Redirects},
};
