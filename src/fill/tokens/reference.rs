//! References to variables in a site's template.
//!
//! The same file may hold `${item}` in a template literal, `$el` or `"$schema"`. So [`find`] lists
//! what may be a reference, and [`Reference::reading`] decides once its place is known.

use std::ops::Range;

use crate::{
    fill::places::Place,
    syntax::references::{self, Part, Syntax},
    values::Values,
};

/// How far a default's closing brace is looked for.
const MAX_REFERENCE_BYTES: usize = 4096;

/// What shells, base images and container runtimes set. Code has texts such as `"Edit $HOME/.profile"`.
const SYSTEM_NAMES: &str = "HOME PATH PWD OLDPWD USER LOGNAME HOSTNAME SHELL SHLVL TERM LANG MAIL \
    EDITOR DISPLAY TMPDIR TMP TEMP USERNAME USERPROFILE APPDATA COMPUTERNAME container \
    HTTP_PROXY HTTPS_PROXY NO_PROXY http_proxy https_proxy no_proxy \
    NODE_OPTIONS NODE_PATH NODE_VERSION YARN_VERSION NGINX_VERSION";
const SYSTEM_PREFIXES: [&str; 7] = ["LC_", "LD_", "XDG_", "SSH_", "KUBERNETES_", "UNBAKE_", "npm_"];

/// Which names a template takes for variables.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Style {
    /// A `*.template` that nobody named: only those that can hardly be anything else.
    Cautious,
    /// A match of `--templates`: all but the file's own.
    Envsubst,
    /// A match that is filled where it is, and may be a bundle: Angular's has `"$implicit"`. So an
    /// unset `$name` in lower case is the file's own too.
    InPlace,
}

#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct Reference {
    pub name: String,
    pub typed: String,
    pub form: Form,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Form {
    /// `$A`
    Bare,
    /// `${A}`
    Braced,
    /// `${A:-word}` or `${A:+word}`
    Choice,
    /// The same without the colon, which is also JavaScript.
    ShortChoice,
    /// The `${A` of a form that we lack, such as `${A:?word}`.
    Malformed,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Reading {
    Variable,
    /// It is part of the file's own code or data.
    Own,
    /// It stays, although it was likely meant for a variable.
    Doubtful,
}

/// What may be a reference in `text`, in order. One may lie in the word of another.
pub fn find<'a>(
    text: &'a [u8],
    style: Style,
    values: &'a Values,
) -> impl Iterator<Item = (Range<usize>, Reference)> + 'a {
    let mut offset = 0;
    let found = text.utf8_chunks().flat_map(move |chunk| {
        let (start, valid) = (offset, chunk.valid());
        offset += valid.len() + chunk.invalid().len();
        memchr::memchr_iter(b'$', valid.as_bytes()).filter_map(move |at| {
            let window = &valid[at..valid.floor_char_boundary(at + MAX_REFERENCE_BYTES)];
            let reference = Reference::leading(window)?;
            Some((start + at..start + at + reference.typed.len(), reference))
        })
    });
    found.filter(move |(range, it)| {
        it.looks_like_variable(values)
            || match it.form {
                Form::Choice => true,
                Form::Braced => style != Style::Cautious,
                Form::Bare => style == Style::Envsubst && !is_key(text, range),
                Form::ShortChoice | Form::Malformed => false,
            }
    })
}

/// Whether `range` is all of a quoted key, as in `{ "$schema": … }`.
fn is_key(text: &[u8], range: &Range<usize>) -> bool {
    match (&text[..range.start], &text[range.end..]) {
        ([before @ .., b'"' | b'\''], [b'"' | b'\'', after @ ..]) => {
            after.trim_ascii_start().starts_with(b":") && !before.trim_ascii_end().ends_with(b"?")
        }
        _ => false,
    }
}

impl Reference {
    fn leading(text: &str) -> Option<Self> {
        let (name, end, form) = match references::leading(text, Syntax::Template) {
            Ok(Some(Part::Reference(it))) => {
                let form = match it.choice {
                    _ if !it.braced => Form::Bare,
                    None => Form::Braced,
                    Some(_) if it.operand().is_some() => Form::ShortChoice,
                    Some(_) => Form::Choice,
                };
                (it.name, it.span.end, form)
            }
            Ok(None | Some(Part::Text(_))) => return None,
            Ok(Some(Part::Malformed { .. })) | Err(_) => {
                let end = 2 + references::name_length(&text.as_bytes()[2..]);
                // Anything but a colon may be code, as in `${A.length}`.
                text[end..].starts_with(':').then_some((&text[2..end], end, Form::Malformed))?
            }
        };
        // Shells set `_` to the path of the command.
        (name != "_").then(|| Self { name: name.into(), typed: text[..end].into(), form })
    }

    pub fn is_braced(&self) -> bool {
        self.form != Form::Bare
    }

    pub fn looks_like_variable(&self, values: &Values) -> bool {
        self.is_in_capitals() || self.is_ours(values) || values.get(&self.name).is_some()
    }

    fn is_in_capitals(&self) -> bool {
        !self.name.contains(|c: char| c.is_ascii_lowercase())
    }

    fn is_ours(&self, values: &Values) -> bool {
        values.is_public(&self.name) || values.declared().contains(&self.name)
    }

    pub fn is_of_the_system(&self, values: &Values) -> bool {
        let is_listed = SYSTEM_NAMES.split_whitespace().any(|name| name == self.name)
            || SYSTEM_PREFIXES.iter().any(|prefix| self.name.starts_with(prefix));
        is_listed && !self.is_ours(values)
    }

    /// How to read a bare name that may be a word in the file's own text. `None` if it is no such name.
    fn reading_as_text(&self, place: &Place, style: Style, values: &Values) -> Option<Reading> {
        let may_be_bundle = style == Style::InPlace && place.is_quoted_in_code();
        if self.is_of_the_system(values) {
            // These two are the ones that an app may well want to show.
            let is_meant = !may_be_bundle || matches!(&*self.name, "HOSTNAME" | "LANG");
            return Some(if is_meant { Reading::Doubtful } else { Reading::Own });
        }
        let is_word = may_be_bundle
            && values.get(&self.name).is_none()
            && !self.is_ours(values)
            && !self.name.contains('_');
        // React's bundles are full of tags such as `"$L"` and `"$RC"`.
        let is_tag = self.name.bytes().filter(u8::is_ascii_alphabetic).count() <= 2;
        is_word.then_some(if is_tag { Reading::Own } else { Reading::Doubtful })
    }

    /// The variables that its value depends on.
    pub fn names(&self) -> Vec<&str> {
        references::names(&references::parse(&self.typed, Syntax::Template).unwrap_or_default())
    }

    /// `is_declared` tells whether the script around `place` declares a name.
    pub fn reading(
        &self,
        place: &Place,
        style: Style,
        values: &Values,
        is_declared: impl Fn(&str) -> bool,
    ) -> Reading {
        let is_set = values.get(&self.name).is_some();
        let is_stray = !self.looks_like_variable(values);
        let is_own = match self.form {
            Form::Bare if place.is_syntax() => {
                is_stray
                    || place.is_name()
                    || !is_set && !place.is_code()
                    || is_declared(&self.typed)
            }
            Form::Braced if place.is_in_template_literal() => is_stray || is_declared(&self.name),
            Form::ShortChoice => place.is_in_template_literal(),
            _ => is_stray && place.is_nowhere(),
        };
        let counts = style != Style::Cautious
            || self.is_ours(values)
            || self.is_in_capitals() && (is_set || self.is_braced());
        match self.form {
            _ if is_own => Reading::Own,
            Form::Malformed => Reading::Doubtful,
            Form::Bare if let Some(reading) = self.reading_as_text(place, style, values) => reading,
            _ if counts => Reading::Variable,
            _ => Reading::Doubtful,
        }
    }
}
