//! Fills one file.

use std::{
    borrow::Cow,
    cell::OnceCell,
    collections::{BTreeMap, BTreeSet, HashMap},
    ops::Range,
    path::{Path, PathBuf},
    sync::Mutex,
};

use indexmap::IndexMap;

use super::{Filler, MAX_ERRORS, MAX_WARNINGS};
use crate::{
    diagnostic::{Diagnostic, Place, Result, Severity},
    files,
    fill::{
        base,
        draft::{Draft, Opened},
        places::{Declarations, Filling, Kind, Plan, Slot, json_flaw, masked},
        problems,
        tokens::{
            Scope, Token,
            pattern::longer_name,
            reference::{Form, Reading, Style},
        },
    },
    site::hashes,
    splice::Spliced,
};

/// Files larger than this take turns, so that together they stay within the memory of one.
const LARGE_FILE_BYTES: usize = 16 << 20;

/// What filling one file came to.
#[derive(Default)]
pub struct Outcome {
    pub name: String,
    /// The file that this one was made from, if that has another name.
    pub template: Option<String>,
    pub spliced: Option<Spliced>,
    /// The tokens that were filled.
    pub tokens: BTreeSet<Token>,
    /// The first error and the first warning about each subject.
    pub errors: IndexMap<String, Diagnostic>,
    pub warnings: IndexMap<String, Diagnostic>,
    pub names_hashes: bool,
}

/// `None` for a file that holds nothing of interest.
pub fn fill(filler: &Filler, draft: &Draft, name: &str) -> Result<Option<Outcome>> {
    static TURN: Mutex<()> = Mutex::new(());

    let style = filler.templates.style(name);
    let output = filler.templates.other_output(name);
    let template = output.is_some().then(|| name.to_owned());
    let mut outcome =
        Outcome { name: output.unwrap_or_else(|| name.into()), template, ..Outcome::default() };
    let outside = filler.templates.outside.contains_key(name).then(|| Path::new(name));
    let Some(file) = open(draft, name, outside, &mut outcome)? else { return Ok(None) };
    let _turn = (file.bytes.len() > LARGE_FILE_BYTES).then(|| TURN.lock());

    let scope = Scope { marks: draft.build.may_hold_marks(name), references: style };
    let plan = Plan::new(&outcome.name, &file.bytes, |text| filler.tokens.find(text, scope));
    outcome.names_hashes = hashes::references(&file.bytes).next().is_some();
    if plan.slots.is_empty() && !(outcome.names_hashes || scope.marks || style.is_some()) {
        return Ok(None);
    }
    let mut job = Job {
        filler,
        name,
        bytes: &file.bytes,
        style,
        slots: &plan.slots,
        outcome,
        choices: BTreeMap::new(),
        text: OnceCell::new(),
        declarations: OnceCell::new(),
        edges: OnceCell::new(),
    };
    let edits = plan.edits(|slot| job.fill(slot));
    if style.is_some()
        && job.outcome.errors.is_empty()
        && let Some((at, why)) = json_flaw(&job.outcome.name, &file.bytes, &edits)
    {
        let output = job.outcome.name.clone();
        job.say(&output, &(at..at + 1), problems::invalid_json(&output, why), "");
    }
    let mut outcome = job.outcome;
    outcome.spliced = (!edits.is_empty() || outcome.template.is_some()).then(|| file.with(edits));
    Ok(Some(outcome))
}

/// `outside` is the path of a template that is no file of the build.
fn open(
    draft: &Draft,
    name: &str,
    outside: Option<&Path>,
    outcome: &mut Outcome,
) -> Result<Option<Opened>> {
    let inside = draft.build.files.get(name).filter(|_| outcome.template.is_some());
    let Some(path) = outside.or(inside.map(PathBuf::as_path)) else {
        return Ok(draft.open(name)?.map(Opened::in_utf8));
    };
    let bytes = files::read_limited(path)?;
    match files::decode(&bytes, outside.unwrap_or(&draft.build.dir.join(name))) {
        Ok(text) => Ok(Some(Opened::generated(text))),
        Err(error) if files::is_legacy_text(&bytes) => {
            let warning = |it| (name.into(), Diagnostic { severity: Severity::Warning, ..it });
            outcome.warnings.extend(error.0.into_iter().map(warning));
            Ok(Some(Opened::generated(bytes)))
        }
        Err(error) => Err(error),
    }
}

struct Job<'a> {
    filler: &'a Filler<'a>,
    name: &'a str,
    bytes: &'a [u8],
    style: Option<Style>,
    slots: &'a [Slot<Token>],
    outcome: Outcome,
    /// The value of each reference that has a word, or `None` if that is an error.
    choices: BTreeMap<String, Option<String>>,
    // Each of these costs a pass over the file, which few files need.
    text: OnceCell<String>,
    declarations: OnceCell<Declarations>,
    /// How many slots start or end at each offset.
    edges: OnceCell<HashMap<usize, u8>>,
}

impl<'a> Job<'a> {
    fn fill(&mut self, slot: &Slot<Token>) -> Option<Filling> {
        if !self.stands_for_value(slot) {
            return None;
        }
        let Slot { token, place, .. } = slot;
        self.outcome.tokens.insert(token.clone());
        let value = self.value(slot)?;
        if let (Token::Reference(_), Some(value)) = (token, &value)
            && let Err(error) = self.filler.values.count_inserted(value)
        {
            self.say("the limit on references", &slot.range, error, "");
            return None;
        }
        let nothing = || Filling::new(place, place.nothing());
        let given = value.as_deref().filter(|value| !value.is_empty());
        let why = match given.map_or_else(nothing, |value| Filling::new(place, value)) {
            Ok(filling) => {
                self.review(slot, value.is_some());
                return Some(filling);
            }
            Err(why) => why,
        };
        let is_unset_mark = matches!(token, Token::Mark(at) if self.filler.marks[*at].is_unset);
        // A build goes on, because each environment may bring a value that fits.
        let instead = nothing().ok().filter(|_| is_unset_mark || self.filler.marks_only);
        if !(is_unset_mark && instead.is_some()) {
            let subject = self.subject(token);
            let (problem, label) = problems::refused(&subject, &why, self.name);
            let severity = if instead.is_some() { Severity::Warning } else { Severity::Error };
            self.say(&subject, &slot.range, Diagnostic { severity, ..problem }, label);
        }
        instead
    }

    /// Whether the token is to be filled, rather than being the file's own code.
    fn stands_for_value(&mut self, slot: &Slot<Token>) -> bool {
        let Slot { token, place, range, .. } = slot;
        let values = self.filler.values;
        let expression = (self.bytes[range.clone()].strip_prefix(b"${"))
            .and_then(|rest| str::from_utf8(rest.strip_suffix(b"}")?).ok())
            .filter(|_| place.is_in_template_literal());
        let is_declared = |name: &str| self.declarations().has(name, range.start);
        let problem = match (token, expression, self.style) {
            (Token::Mark(_), ..) => return true,
            (Token::Reference(it), _, Some(style)) => {
                match it.reading(place, style, values, is_declared) {
                    Reading::Variable => return true,
                    Reading::Own => return false,
                    Reading::Doubtful => problems::doubtful(it, style, values),
                }
            }
            (Token::Variable(name), Some(code), _) if !is_declared(code) => {
                problems::template_expression(name)
            }
            (_, Some(code), _) => return !is_declared(code),
            // In `window.__DATA__ = __DATA__`, the first is a name that the app's code reads.
            _ => return !place.is_name(),
        };
        self.warn(slot, problem);
        false
    }

    /// `Some(None)` for a variable that is not set, and `None` after an error.
    fn value(&mut self, slot: &Slot<Token>) -> Option<Option<Cow<'a, str>>> {
        let Filler { marks, tokens, values, base, .. } = *self.filler;
        let variable = |name: &str| match name {
            base::VARIABLE => Some(base.without_slash().into()),
            _ => values.get(name).map(Cow::from),
        };
        Some(match &slot.token {
            Token::Mark(at) => Some(marks[*at].value.as_str().into()),
            Token::Replace(at) => Some(tokens.replacements[*at].value(&slot.place).into()),
            Token::Variable(name) => variable(name),
            Token::Reference(it) if matches!(it.form, Form::Bare | Form::Braced) => {
                variable(&it.name)
            }
            Token::Reference(it) => {
                if !self.choices.contains_key(&it.typed) {
                    let value = values.expand_reference(&it.typed);
                    let value = value.map_err(|error| self.say(&it.typed, &slot.range, error, ""));
                    self.choices.insert(it.typed.clone(), value.ok());
                }
                Some(self.choices.get(&it.typed)?.clone()?.into())
            }
        })
    }

    /// Warns of a slot that was filled, but hardly as its author meant.
    fn review(&mut self, slot: &Slot<Token>, is_set: bool) {
        let Slot { token, place, range, .. } = slot;
        let problem = match token {
            Token::Replace(at) => {
                let replacement = &self.filler.tokens.replacements[*at];
                let other_at = |at: usize| {
                    let own = u8::from(at == range.start || at == range.end);
                    self.edges().get(&at).is_some_and(|count| *count > own)
                };
                if replacement.is_markup && place.is_markup_text() {
                    problems::escaped_markup(&replacement.token)
                } else if let Some(name) = longer_name(self.bytes, range, other_at) {
                    problems::inside_name(&replacement.token, &name)
                } else {
                    return;
                }
            }
            _ if is_set => return,
            Token::Reference(it) => problems::unset(&self.subject(token), place.nothing())
                .hint(format!("if it is optional, write `${{{}:-}}`", it.name)),
            _ => problems::unset(&self.subject(token), place.nothing()),
        };
        self.warn(slot, problem);
    }

    fn warn(&mut self, slot: &Slot<Token>, warning: Diagnostic) {
        let is_prose = Kind::named(&self.outcome.name) == Some(Kind::SourceMap)
            || slot.place.is_comment() && matches!(slot.token, Token::Reference(_));
        if !is_prose {
            self.say(&self.subject(&slot.token), &slot.range, warning, "");
        }
    }

    fn say(&mut self, subject: &str, range: &Range<usize>, mut problem: Diagnostic, label: &str) {
        let (known, shown) = match problem.severity {
            Severity::Error => (&mut self.outcome.errors, MAX_ERRORS),
            Severity::Warning => (&mut self.outcome.warnings, MAX_WARNINGS),
        };
        if known.contains_key(subject) {
            return;
        }
        // Finding a place costs a pass over the file.
        if known.len() < shown {
            let text = self.text.get_or_init(|| masked(self.bytes, []));
            problem = problem.at(Place::new(self.name, text, range.clone()), label);
        }
        known.insert(subject.into(), problem);
    }

    fn subject(&self, token: &Token) -> String {
        match token {
            Token::Mark(at) => self.filler.marks[*at].subject.clone(),
            Token::Replace(at) => {
                format!("the value for `{}`", self.filler.tokens.replacements[*at].token)
            }
            Token::Variable(name) => format!("`{name}`"),
            Token::Reference(it) if matches!(it.form, Form::Choice | Form::ShortChoice) => {
                format!("`{}`", it.typed)
            }
            Token::Reference(it) => format!("`{}`", it.name),
        }
    }

    fn declarations(&self) -> &Declarations {
        self.declarations.get_or_init(|| {
            // `$A` is a name as it stands, and may be one that is declared.
            let is_name =
                |slot: &&Slot<_>| matches!(&slot.token, Token::Reference(it) if !it.is_braced());
            let hidden = self.slots.iter().filter(|slot| !is_name(slot));
            let text = masked(self.bytes, hidden.map(|slot| slot.range.clone()));
            Declarations::of(&self.outcome.name, &text)
        })
    }

    fn edges(&self) -> &HashMap<usize, u8> {
        self.edges.get_or_init(|| {
            let mut edges = HashMap::new();
            for at in self.slots.iter().flat_map(|slot| [slot.range.start, slot.range.end]) {
                *edges.entry(at).or_default() += 1;
            }
            edges
        })
    }
}
