//! Templates as the nginx image fills them, with defaults, and with no forgotten variable.

use std::{collections::HashSet, ops::Range};

use super::{OUTPUT_LIMIT, Scope, too_large};
use crate::{
    diagnostic::{Diagnostic, Place, Problems, Report},
    files::TextFile,
    fill::places::{json_flaw, unescaped},
    syntax::references::{
        self, DEPTH_LIMIT, Outcome, Part, Reference, Syntax, TooDeep, is_upper_case,
    },
};

/// `output` is the result's name. With `is_latin1`, each character of `file` stands for one byte.
pub fn render(
    file: &TextFile,
    is_latin1: bool,
    output: &str,
    scope: &Scope,
    report: &mut Report,
) -> Vec<u8> {
    let problems = Problems::new(report);
    let (named, text, inserted) = Default::default();
    let mut filler = Filler { file, is_latin1, scope, problems, named, text, inserted };
    match references::parse(&file.text, Syntax::Template) {
        Ok(parts) => filler.append(&parts),
        Err(TooDeep(at)) => filler.problems.error(|| {
            Diagnostic::error(format!("defaults nest deeper than the limit of {DEPTH_LIMIT}"))
                .at(place(file, &(at..at + 2)), "")
                .hint("check that each `${` is closed")
        }),
    }
    if filler.text.len() > OUTPUT_LIMIT {
        filler.problems.error(|| too_large(&file.path));
    } else {
        filler.warn_of_syntax(output);
    }
    filler.text
}

struct Filler<'a> {
    file: &'a TextFile,
    is_latin1: bool,
    scope: &'a Scope<'a>,
    problems: Problems<'a>,
    /// The references, as typed, that a message has been given for.
    named: HashSet<&'a str>,
    text: Vec<u8>,
    /// Where each value went in `text`, and its reference in `file`.
    inserted: Vec<(Range<usize>, Range<usize>)>,
}

impl Filler<'_> {
    fn append(&mut self, parts: &[Part]) {
        let file = self.file;
        for part in parts {
            if self.text.len() > OUTPUT_LIMIT {
                return;
            }
            match part {
                Part::Text(text) => self.copy(text),
                Part::Reference(reference) => self.reference(reference),
                Part::Malformed { name, span } => {
                    self.keep(span);
                    if is_upper_case(name) && self.takes(name) {
                        self.problems.error(|| {
                            Diagnostic::error(format!("cannot read the reference to `{name}`"))
                                .at(place(file, span), "")
                                .hint(references::forms_hint(name))
                        });
                    }
                }
            }
        }
    }

    fn reference(&mut self, reference: &Reference) {
        let Reference { name, span, .. } = reference;
        let is_stray = !is_upper_case(name) && self.scope.get(name).is_none();
        match reference.operand() {
            // `${width-1}` belongs to another language, as `${uri}` does.
            Some(word) if is_stray || !self.takes(name) => {
                self.keep(&(span.start..span.start + "${-".len() + name.len()));
                self.append(word);
                self.copy("}");
            }
            _ if self.takes(name) => self.fill(reference),
            _ => self.keep(span),
        }
    }

    fn fill(&mut self, reference: &Reference) {
        let (file, scope) = (self.file, self.scope);
        let Reference { name, span, braced, .. } = reference;
        let typed = &file.text[span.clone()];
        match reference.outcome(scope.get(name)) {
            Outcome::Word(word) => self.append(word),
            Outcome::Value(value) => {
                self.inserted.push((self.text.len()..self.text.len() + value.len(), span.clone()));
                self.text.extend(value.bytes());
                if !braced && !is_upper_case(name) && self.named.insert(typed) {
                    self.problems.warning(|| {
                        Diagnostic::warning(format!(
                            "`{typed}` is filled, because a variable has that name"
                        ))
                        .at(place(file, span), "")
                        .hint(format!("write `${{{name}}}` if that is meant"))
                        .hint("if it is nginx's own, limit the names with NGINX_ENVSUBST_FILTER")
                    });
                }
            }
            Outcome::Unset => {
                self.keep(span);
                if !is_upper_case(name) || !self.named.insert(typed) {
                    return;
                }
                let explain = |diagnostic: Diagnostic| {
                    (diagnostic.at(place(file, span), ""))
                        .hint(scope.hint_for_unset(name))
                        .hint(format!("if it is optional, write `${{{name}:-default}}`"))
                };
                // nginx's own variables may be upper-case too, but are seldom in braces.
                match braced {
                    true => self
                        .problems
                        .error(|| explain(Diagnostic::error(format!("`{name}` is not set")))),
                    false => self.problems.warning(|| {
                        explain(Diagnostic::warning(format!(
                            "`{name}` is not set, so `{typed}` stays"
                        )))
                    }),
                }
            }
        }
    }

    fn takes(&self, name: &str) -> bool {
        self.scope.filter.as_ref().is_none_or(|filter| filter.is_match(name))
    }

    fn keep(&mut self, span: &Range<usize>) {
        self.copy(&self.file.text[span.clone()]);
    }

    /// Adds a piece of the template.
    fn copy(&mut self, text: &str) {
        match self.is_latin1 {
            true => self.text.extend(text.chars().filter_map(|c| u8::try_from(c).ok())),
            false => self.text.extend(text.bytes()),
        }
    }

    /// Values go in as they are, which a file for browsers may not survive.
    fn warn_of_syntax(&mut self, output: &str) {
        let file = self.file;
        let ranges = Vec::from_iter(self.inserted.iter().map(|(range, _)| range.clone()));
        let mut named = HashSet::new();
        for at in unescaped::misread(output, &self.text, &ranges) {
            let span = &self.inserted[at].1;
            let typed = &file.text[span.clone()];
            if named.insert(typed) {
                self.problems.warning(|| {
                    Diagnostic::warning(format!(
                        "the value of `{typed}` has a quote or other syntax that breaks `{output}`"
                    ))
                    .at(place(file, span), "`render` does not escape values")
                    .hint("fill a site's files with `--templates` in `unbake apply` or `unbake serve`, which do")
                });
            }
        }
        if named.is_empty()
            && let Some((_, why)) = json_flaw(output, &self.text, &[])
        {
            self.problems.warning(|| {
                Diagnostic::warning(format!("`{output}` is not valid JSON: {why}"))
                    .hint(format!("check `{}`, and the values that it takes", file.path.display()))
            });
        }
    }
}

fn place(file: &TextFile, span: &Range<usize>) -> Place {
    Place::new(file.path.display(), &file.text, span.clone())
}
