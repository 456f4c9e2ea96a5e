//! Reads `_headers`: a path opens a block of `Name: value` lines.

use std::collections::{HashMap, HashSet};

use http::{HeaderMap, HeaderName, HeaderValue, header};

use super::{
    Matcher,
    headers::{Rule, parse_header},
    host_file::{HostFile, Line, MOST_PROBLEMS},
};
use crate::{
    diagnostic::{Diagnostic, Report, Severity},
    server::{nonce::Token, units::Parsed},
    site::Site,
};

/// A header is compared with this many earlier blocks, so that a generated file loads in linear time.
const MOST_COMPARED: usize = 100;

#[derive(Default)]
struct Block<'a> {
    path: &'a str,
    /// `None` for a block that is left out.
    matcher: Option<Matcher>,
    set: HeaderMap,
    /// The headers that it removes with `! Name`, whether or not it then sets them.
    removed: HashSet<HeaderName>,
}

struct Parser<'a> {
    file: &'a HostFile<'a>,
    nonce: Option<&'a Token>,
    blocks: Vec<Block<'a>>,
    /// The first blocks that set each header.
    setters: HashMap<HeaderName, Vec<usize>>,
}

pub fn read(site: &Site, nonce: Option<&Token>, report: &mut Report) -> Vec<Rule> {
    let Some(file) = HostFile::open(site, "_headers", report) else { return Vec::new() };
    let mut parser = Parser { file: &file, nonce, blocks: Vec::new(), setters: HashMap::new() };
    let (mut warnings, mut errors) = (0, 0);
    for line in file.lines() {
        let Some(problem) = parser.line(line).unwrap_or_else(|it| Some(unreadable(it))) else {
            continue;
        };
        let count = if problem.severity == Severity::Error { &mut errors } else { &mut warnings };
        *count += 1;
        if *count <= MOST_PROBLEMS {
            report.push(file.point(line, problem));
        }
    }
    let rule = |it: Block| Some(Rule { matcher: it.matcher?, set: it.set, is_from_config: false });
    parser.blocks.into_iter().filter_map(rule).collect()
}

fn unreadable(expected: &str) -> Diagnostic {
    Diagnostic::error("this line cannot be read").hint(format!("write {expected}"))
}

impl<'a> Parser<'a> {
    /// A warning, if the line deserves one.
    fn line(&mut self, Line { text, .. }: Line<'a>) -> Parsed<Option<Diagnostic>> {
        if text.starts_with("https://") || text.starts_with("http://") {
            self.blocks.push(Block::default());
            let warning = Diagnostic::warning("a block for one host is left out");
            return Ok(Some(warning.hint("write only its path")));
        }
        if text.starts_with('/') {
            let path = self.file.in_site(text.split(" #").next().unwrap_or_default().trim_end());
            let matcher = Some(Matcher::for_headers_file(path)?);
            self.blocks.push(Block { path, matcher, ..Block::default() });
            return Ok(None);
        }
        let block = self.blocks.last_mut();
        let block = block.ok_or("a path such as `/*` on a line before the first header")?;
        // Cloudflare Pages removes a header with `! Name`.
        let removed = text.strip_prefix("! ").map(|name| (name, ""));
        let (name, text) = removed.or(text.split_once(':')).ok_or("a path, or `Name: value`")?;
        let (name, value) = parse_header(name.trim(), text.trim())?;
        let is_first = !block.set.contains_key(&name);
        add(&mut block.set, name.clone(), value.clone())?;
        if value.is_empty() {
            block.removed.insert(name);
            return Ok(None);
        }
        let unfilled = unfilled(text, block.path, self.nonce);
        Ok(is_first.then(|| self.overridden(name, &value)).flatten().or(unfilled))
    }

    /// Warns if the last block replaces an earlier one's value, where Cloudflare would join the two.
    fn overridden(&mut self, name: HeaderName, value: &HeaderValue) -> Option<Diagnostic> {
        let (block, earlier) = self.blocks.split_last()?;
        let setters = self.setters.entry(name.clone()).or_default();
        let differs = |other: &&Block| other.set.get(&name).is_some_and(|it| it != value);
        let other =
            setters.iter().map(|at| &earlier[*at]).filter(differs).find(|it| it.meets(block));
        if setters.len() < MOST_COMPARED {
            setters.push(earlier.len());
        }
        other.filter(|_| !block.removed.contains(&name))?;
        let message = format!("an earlier block also sets `{name}` for some of these paths");
        Some(
            Diagnostic::warning(message)
                .hint("the later value wins here, as in Netlify's CLI; Cloudflare joins the two")
                .hint("to replace it, put `! Name` before this line; to send both, list both here"),
        )
    }
}

impl Block<'_> {
    /// Whether some path is in both. It tries the likely ones, so it may miss one.
    fn meets(&self, other: &Self) -> bool {
        let (Some(one), Some(two)) = (&self.matcher, &other.matcher) else { return false };
        let sample = |path: &str, filler: &str| path.replacen('*', filler, 1).replace('*', "x");
        let within = |outer: &str, inner: &str| sample(outer, &sample(&inner[1..], "x"));
        let (ours, theirs) = (self.path, other.path);
        let samples =
            [sample(ours, "x"), sample(theirs, "x"), within(ours, theirs), within(theirs, ours)];
        samples.iter().any(|path| one.matches(path) && two.matches(path))
    }
}

/// Warns of what looks as if it would be filled into `value`, and is sent as it stands.
fn unfilled(value: &str, path: &str, nonce: Option<&Token>) -> Option<Diagnostic> {
    let without_nonce = nonce.map_or(value.into(), |token| token.replace(value.as_bytes(), b""));
    let starts_name = |byte: u8| byte.is_ascii_alphabetic() || byte == b'_';
    if without_nonce.windows(3).any(|it| it.starts_with(b"${") && starts_name(it[2])) {
        let warning = Diagnostic::warning("a reference to a variable is sent as it is written");
        return Some(warning.hint("name the file `_headers.template`, or use `[[headers]]`"));
    }
    let parameters =
        path.split('/').filter(|segment| segment.starts_with(':') && segment.len() > 1);
    let mut parameters = parameters.chain(path.contains('*').then_some(":splat"));
    let parameter = parameters.find(|it| value.contains(it))?;
    let warning = Diagnostic::warning(format!("`{parameter}` is sent as it is written"));
    Some(warning.hint("only Cloudflare fills it in a value; write a block for each path"))
}

fn add(headers: &mut HeaderMap, name: HeaderName, mut value: HeaderValue) -> Parsed<()> {
    if name == "basic-auth" {
        return Err("no `Basic-Auth`, which would protect nothing here and show the password; \
                    set `UNBAKE_BASIC_AUTH=user:password`, or pass `--htpasswd FILE`");
    }
    if value.is_empty() {
        headers.remove(&name);
    // Cookies are the one header whose values cannot be joined.
    } else if name != header::SET_COOKIE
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
