//! Values for a build that has none: code that checks a variable while it is built must still run.

use std::collections::BTreeMap;

use regex_syntax::hir::{Class, Hir, HirKind};

use super::{Config, Declaration, Kind};

/// A sample is cut off here. Counted repetitions multiply.
const LONGEST_SAMPLE: usize = 4096;

#[derive(Debug, serde::Serialize)]
pub struct Sample {
    pub value: String,
    pub required: bool,
    /// Another value that fits, for a config that accepts only such.
    pub other: Option<String>,
}

impl Config {
    /// For each declared variable, a value of its type that fits its choices and, if one can be
    /// found, its pattern.
    pub fn samples(&self) -> BTreeMap<String, Sample> {
        let describe = |var: &Declaration| {
            let value = var.sample();
            let other = var.valid_values().find(|it| *it != value);
            Sample { value, required: var.is_required(), other }
        };
        self.vars.iter().map(|(name, var)| (name.clone(), describe(var))).collect()
    }

    /// The variables with `bake = true`.
    pub fn baked(&self) -> impl Iterator<Item = &str> {
        self.vars.iter().filter(|(_, var)| var.bake).map(|(name, _)| name.as_str())
    }
}

impl Declaration {
    fn sample(&self) -> String {
        let unfitting = || self.values.first().map_or(self.plain()[0], String::as_str).to_owned();
        self.valid_values().next().unwrap_or_else(unfitting)
    }

    fn plain(&self) -> &'static [&'static str] {
        // `.invalid` never resolves, so a build that calls the URL reaches nobody.
        match self.kind() {
            Kind::String | Kind::List | Kind::Enum => &["unbake-sample"],
            Kind::Bool => &["false", "true"],
            Kind::Number => &["1"],
            Kind::Url => &["https://sample.invalid", "https://sample.invalid/"],
            Kind::Json => &["{}", "[]"],
        }
    }

    /// Values that pass this declaration.
    pub fn valid_values(&self) -> impl Iterator<Item = String> {
        let default = self.default.iter().filter(|default| !default.contains("${"));
        let mut candidates: Vec<String> = default.chain(&self.values).cloned().collect();
        candidates.extend(self.plain().iter().map(|text| (*text).to_owned()));
        if let Some(hir) =
            self.pattern.as_ref().and_then(|p| regex_syntax::parse(p.0.as_str()).ok())
        {
            for repeats in [0, 1] {
                let mut text = String::new();
                append_match(&hir, repeats, &mut text);
                // A pattern may describe only how a URL starts, or how it ends.
                let host = "sample.invalid";
                let urls = [
                    format!("{text}{host}"),
                    format!("{text}://{host}"),
                    format!("https://{host}{text}"),
                ];
                candidates.extend([text].into_iter().chain(urls));
            }
        }
        candidates.into_iter().filter(|text| !text.is_empty() && self.check(text).is_ok())
    }
}

/// Appends a text that `hir` matches, with optional parts taken `repeats` times.
fn append_match(hir: &Hir, repeats: u32, text: &mut String) {
    match hir.kind() {
        HirKind::Empty | HirKind::Look(_) => {}
        HirKind::Literal(literal) => text.push_str(&String::from_utf8_lossy(&literal.0)),
        HirKind::Class(class) => {
            let ranges: Vec<_> = match class {
                Class::Unicode(class) => class.iter().map(|r| r.start()..=r.end()).collect(),
                Class::Bytes(class) => {
                    class.iter().map(|r| r.start().into()..=r.end().into()).collect()
                }
            };
            let mut readable = ['a', '1', 'A'].into_iter().chain('!'..='~');
            let found = readable.find(|c| ranges.iter().any(|range| range.contains(c)));
            text.extend(found.or(ranges.first().map(|range| *range.start())));
        }
        HirKind::Repetition(repetition) => {
            for _ in 0..repetition.min.max(repeats) {
                let before = text.len();
                append_match(&repetition.sub, repeats, text);
                if text.len() == before || text.len() > LONGEST_SAMPLE {
                    break;
                }
            }
        }
        HirKind::Capture(capture) => append_match(&capture.sub, repeats, text),
        HirKind::Concat(parts) => parts.iter().for_each(|part| append_match(part, repeats, text)),
        HirKind::Alternation(choices) => {
            choices.iter().take(1).for_each(|first| append_match(first, repeats, text))
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_sample_passes_its_own_declaration() {
        for declaration in [
            "type = 'string'",
            "type = 'bool'",
            "type = 'number'",
            "type = 'url'",
            "type = 'json'",
            "type = 'list'",
            "values = ['qa', 'live']",
            "type = 'list'\nvalues = ['a', 'b']",
            r"pattern = '^pk_(live|test)_[A-Za-z0-9]{24,}$'",
            r"pattern = '^[0-9a-f]{8}(-[0-9a-f]{4}){3}-[0-9a-f]{12}$'",
            "type = 'number'\npattern = '^\\d{4}$'",
            "type = 'url'\npattern = '^wss://'",
            "type = 'url'\npattern = '/v2$'",
            "type = 'url'\npattern = '^https://[a-z]*\\.example\\.com$'",
        ] {
            let var: Declaration = toml::from_str(declaration).unwrap();
            let value = var.sample();
            assert!(!value.is_empty() && var.check(&value).is_ok(), "{declaration}: {value}");
        }
    }
}
