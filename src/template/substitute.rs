//! Templates as the nginx image fills them, with defaults, and with no forgotten variable.

use std::{collections::HashSet, ops::Range};

use super::{OUTPUT_LIMIT, Scope, too_large};
use crate::{
    diagnostic::{Diagnostic, Place, Report},
    values::{
        TextFile,
        problems::Problems,
        references::{self, DEPTH_LIMIT, Outcome, Part, Reference, Syntax, TooDeep},
    },
};

pub fn render(file: &TextFile, scope: &Scope, report: &mut Report) -> String {
    let problems = Problems::new(report);
    let mut filler = Filler { file, scope, problems, named: HashSet::new(), text: String::new() };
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
    }
    filler.text
}

struct Filler<'a> {
    file: &'a TextFile,
    scope: &'a Scope<'a>,
    problems: Problems<'a>,
    /// The references, as typed, that a message has been given for.
    named: HashSet<&'a str>,
    text: String,
}

impl Filler<'_> {
    fn append(&mut self, parts: &[Part]) {
        let file = self.file;
        for part in parts {
            if self.text.len() > OUTPUT_LIMIT {
                return;
            }
            match part {
                Part::Text(text) => self.text.push_str(text),
                Part::Reference(reference) if self.takes(reference.name) => self.fill(reference),
                Part::Reference(Reference { span, .. }) => self.keep(span),
                Part::Malformed { name, span } => {
                    self.keep(span);
                    if is_upper_case(name) && self.takes(name) {
                        self.problems.error(|| {
                            Diagnostic::error(format!("cannot read the reference to `{name}`"))
                                .at(place(file, span), "")
                                .hint(format!("write `${{{name}}}`, `${{{name}:-default}}` or `${{{name}:+text}}`"))
                        });
                    }
                }
            }
        }
    }

    fn fill(&mut self, reference: &Reference) {
        let (file, scope) = (self.file, self.scope);
        let Reference { name, span, braced, .. } = reference;
        let typed = &file.text[span.clone()];
        match reference.outcome(scope.get(name)) {
            Outcome::Word(word) => self.append(word),
            Outcome::Value(value) => {
                self.text.push_str(value);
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
        self.text.push_str(&self.file.text[span.clone()]);
    }
}

fn is_upper_case(name: &str) -> bool {
    name.contains(char::is_uppercase) && !name.contains(char::is_lowercase)
}

fn place(file: &TextFile, span: &Range<usize>) -> Place {
    Place::new(file.path.display(), &file.text, span.clone())
}
