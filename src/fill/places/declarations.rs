//! The names that a file's scripts declare, which tell their own `${A}` from a reference.

use std::{collections::HashMap, ops::Range};

use oxc_ast::{AstKind, ast::*};
use oxc_ast_visit::Visit;
use oxc_span::{GetSpan, Span};

use super::{Kind, html::Page, js};

#[derive(Default)]
pub struct Declarations(HashMap<String, Vec<Declaration>>);

struct Declaration {
    /// The function around it. Blocks are not told apart, which errs on the side of leaving code alone.
    scope: Range<usize>,
    /// In `` const A = `${A}` ``, the second `A` cannot mean the first.
    initializer: Range<usize>,
}

/// The scripts of a page share their top level.
const EVERYWHERE: Range<usize> = 0..usize::MAX;

impl Declarations {
    /// Those in the script or page `text`, from the file `name`.
    pub fn of(name: &str, text: &str) -> Self {
        let scripts = match Kind::named(name) {
            Some(Kind::Js) => Vec::from_iter(std::iter::once(0..text.len())),
            _ => Page::parse(text).inline_code(text).map(|(range, _)| range).collect(),
        };
        let mut collector = Collector::default();
        for script in scripts {
            collector.offset = script.start;
            // What does not parse declares nothing.
            let _ = js::parse(&text[script], |program| collector.visit_program(program));
        }
        collector.found
    }

    /// Whether code at the offset `at` can read `name`.
    pub fn has(&self, name: &str, at: usize) -> bool {
        let mut all = self.0.get(name).into_iter().flatten();
        all.any(|it| it.scope.contains(&at) && !it.initializer.contains(&at))
    }
}

#[derive(Default)]
struct Collector {
    found: Declarations,
    /// Where the script starts in its file.
    offset: usize,
    functions: Vec<Range<usize>>,
    /// The names and the initializer of the last declarator.
    declarator: (Span, Span),
}

impl Collector {
    fn range(&self, span: Span) -> Range<usize> {
        let range = js::range(span);
        self.offset + range.start..self.offset + range.end
    }

    fn declare(&mut self, name: &str, scope: Option<Range<usize>>, initializer: Span) {
        let (scope, initializer) = (scope.unwrap_or(EVERYWHERE), self.range(initializer));
        self.found.0.entry(name.into()).or_default().push(Declaration { scope, initializer });
    }
}

impl<'a> Visit<'a> for Collector {
    fn enter_node(&mut self, node: AstKind<'a>) {
        match node {
            AstKind::Function(it) => {
                if let Some(id) = &it.id {
                    self.declare(&id.name, self.functions.last().cloned(), Span::default());
                }
                self.functions.push(self.range(it.span));
            }
            AstKind::ArrowFunctionExpression(it) => self.functions.push(self.range(it.span)),
            AstKind::VariableDeclarator(it) => {
                let initializer = it.init.as_ref().map(GetSpan::span).unwrap_or_default();
                self.declarator = (it.id.span(), initializer);
            }
            AstKind::BindingIdentifier(it) => {
                let (names, initializer) = self.declarator;
                let initializer = Some(initializer).filter(|_| names.contains_inclusive(it.span));
                let scope = self.functions.last().cloned();
                self.declare(&it.name, scope, initializer.unwrap_or_default());
            }
            AstKind::AssignmentExpression(it) => {
                if let Some(name) = global_name(&it.left) {
                    self.declare(name, None, it.right.span());
                }
            }
            AstKind::Program(_) => self.declarator = Default::default(),
            _ => {}
        }
    }

    fn leave_node(&mut self, node: AstKind<'a>) {
        if matches!(node, AstKind::Function(_) | AstKind::ArrowFunctionExpression(_)) {
            self.functions.pop();
        }
    }
}

/// The `A` of `window.A`.
fn global_name<'a>(target: &'a AssignmentTarget<'_>) -> Option<&'a str> {
    let member = target.as_member_expression()?;
    let is_global = |name: &&str| member.object().is_specific_id(name);
    ["window", "self", "globalThis"].iter().any(is_global).then(|| member.static_property_name())?
}
