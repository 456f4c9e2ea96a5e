//! Seeded fuzz tests of `_redirects` and `_headers`.

use std::collections::BTreeSet;

use proptest::{collection::vec, prelude::*, sample::select, test_runner::RngSeed};

use super::{Action, Redirects, headers_file};
use crate::{
    diagnostic::Report,
    server::{Settings, path},
    site::{Site, SiteFile},
};

/// A few of `pieces`, and now and then any character that a line of text can hold.
fn made_of(pieces: &'static str) -> impl Strategy<Value = String> {
    let known = select(Vec::from_iter(pieces.split('|'))).prop_map(String::from);
    vec(prop_oneof![19 => known, 1 => "[^\r\n\0]"], 0..5).prop_map(|pieces| pieces.concat())
}

fn any_path() -> impl Strategy<Value = String> {
    made_of("/|/|a|b|ui/|*|:x|:x-y|:splat|:|?|x=|&|#|%|%2F|%0d%0a|é|\\|..|//cdn.test")
        .prop_map(|rest| format!("/{rest}"))
}

fn redirect() -> impl Strategy<Value = String> {
    let hosts = || select(&["", "", "", "", "https://h.test", "http://:x", "/"][..]);
    let last = made_of(" 200| 302| 404|!| 0| 99999| Language=de| Role=a| Country=| x=:x| #|=");
    (hosts(), any_path(), hosts(), any_path(), last)
        .prop_map(|(a, from, b, to, last)| format!("{a}{from} {b}{to}{last}"))
}

fn header() -> impl Strategy<Value = String> {
    let names =
        select(&["A:", "a: ", "Set-Cookie:", "! A", "Content-Length:", "a b:", ":", ""][..]);
    let line = (names, made_of("1|, |:x|:splat|${A}|${|é|\t|\x01"));
    prop_oneof![1 => any_path(), 2 => line.prop_map(|(name, value)| format!("  {name}{value}"))]
}

fn site(name: &str, text: impl Into<bytes::Bytes>) -> Site {
    let files = [(name.into(), SiteFile::generated(text))].into();
    Site { files, mount: "/ui/".into(), ..Site::default() }
}

fn redirects(site: &Site, report: &mut Report) -> Redirects {
    let (flags, config, values) = Default::default();
    let settings = Settings::resolve(&flags, &config, &values, report);
    Redirects::read(site, &settings.proxy, &Default::default(), report)
}

/// The lines that have a problem. Each can be printed, and says what to do.
fn blamed(report: Report) -> BTreeSet<usize> {
    let problems = report.finish().unwrap_or_else(|error| error.0);
    assert!(problems.iter().all(|problem| problem.to_string().contains("hint")), "{problems:?}");
    problems.iter().filter_map(|problem| Some(problem.place.as_ref()?.line)).collect()
}

proptest! {
    #![proptest_config(ProptestConfig {
        cases: 500, rng_seed: RngSeed::Fixed(1), failure_persistence: None, ..ProptestConfig::default()
    })]

    #[test]
    fn a_redirect_is_a_rule_or_is_named_and_leads_where_it_says(
        lines in vec(redirect(), 1..8),
        asked in vec(any_path(), 8),
    ) {
        let mut report = Report::default();
        let read = redirects(&site("_redirects", lines.join("\n")), &mut report);
        prop_assert_eq!(read.rules.len() + blamed(report).len(), lines.len());
        for rule in &read.rules {
            let Action::Redirect { origin, .. } = &rule.action else { continue };
            for captures in asked.iter().filter_map(|path| rule.from.capture(path)) {
                let location = format!("{origin}{}", path::rooted(&captures.fill(&rule.to)));
                prop_assert!(http::HeaderValue::try_from(&location).is_ok(), "{}", location);
                let site = url::Url::parse("https://app.test").unwrap();
                let [ours, meant] = [&location, origin].map(|it| site.join(it).unwrap().origin());
                prop_assert_eq!(ours, meant);
            }
        }
    }

    #[test]
    fn a_header_is_set_or_is_named_and_never_frames_the_answer(
        lines in vec(header(), 1..10),
        asked in any_path(),
    ) {
        let mut report = Report::default();
        let rules = headers_file::read(&site("_headers", lines.join("\n")), None, &mut report);
        let blamed = blamed(report);
        let lines = lines.iter().map(|line| line.trim()).zip(1..);
        let mut blocks = 0_usize;
        for (line, _) in lines.filter(|(_, number)| !blamed.contains(number)) {
            if line.starts_with('/') {
                blocks += 1;
            } else if !line.is_empty() && !line.starts_with('#') {
                let name = line.trim_start_matches("! ").split(':').next().unwrap().trim();
                prop_assert!(rules[blocks - 1].set.contains_key(name), "{}", line);
            }
        }
        prop_assert_eq!(rules.len(), blocks);
        for rule in &rules {
            rule.matcher.matches(&asked);
            prop_assert!(!rule.set.contains_key("content-length"));
            prop_assert!(rule.set.values().all(|value| value.to_str().is_ok()));
        }
    }

    #[test]
    fn any_bytes_give_rules_or_advice(bytes in vec(any::<u8>(), 0..200)) {
        let mut report = Report::default();
        redirects(&site("_redirects", bytes.clone()), &mut report);
        headers_file::read(&site("_headers", bytes), None, &mut report);
        blamed(report);
    }
}
