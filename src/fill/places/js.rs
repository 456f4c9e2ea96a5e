//! Places in JavaScript.

use std::ops::Range;

use oxc_allocator::Allocator;
use oxc_ast::ast::*;
use oxc_ast_visit::{Visit, walk};
use oxc_parser::{ParseOptions, Parser};
use oxc_span::{GetSpan, SourceType, Span};

use super::{Document, Kind, Layer, escape::unescape_string, outline::outline};

/// Less code than this is parsed whole, in a millisecond or two.
const OUTLINE_FROM_BYTES: usize = 64 << 10;

/// A syntax tree takes up to 60 bytes for each word or sign, and must fit in 2 GB beside its text.
const MAX_WORDS_AND_SIGNS: usize = 20_000_000;

pub(super) const TOO_LARGE: &str =
    "it has too much code for the limit of 2 GB of memory, so split the file";

fn is_too_large(code: &str) -> bool {
    let is_word = |byte: u8| byte.is_ascii_alphanumeric() || byte == b'_' || !byte.is_ascii();
    let starts = |pair: &&[u8]| pair[1] > b' ' && !(is_word(pair[0]) && is_word(pair[1]));
    code.len() > MAX_WORDS_AND_SIGNS
        && code.as_bytes().windows(2).filter(starts).count() > MAX_WORDS_AND_SIGNS
}

/// Calls `read` with the syntax tree of `text`, a module or a script. The error is the parser's.
pub fn parse<R>(text: &str, read: impl FnOnce(&Program) -> R) -> Result<R, String> {
    if is_too_large(text) {
        return Err(TOO_LARGE.into());
    }
    // An event handler is the body of a function.
    let options = ParseOptions { allow_return_outside_function: true, ..ParseOptions::default() };
    let mut problem = None;
    for source_type in [SourceType::unambiguous(), SourceType::mjs(), SourceType::cjs()] {
        let allocator = Allocator::default();
        let parsed = Parser::new(&allocator, text, source_type).with_options(options).parse();
        if !parsed.panicked {
            return Ok(read(&parsed.program));
        }
        problem = problem.or(parsed.diagnostics.iter().next().map(ToString::to_string));
    }
    Err(problem.unwrap_or_default())
}

pub fn range(span: Span) -> Range<usize> {
    span.start as usize..span.end as usize
}

pub fn locate(document: &mut Document) {
    let find = |text: &str| nodes(text, &document.spans);
    let is_large = document.text.len() > OUTLINE_FROM_BYTES;
    let outline = is_large.then(|| outline(&document.text, &document.spans)).flatten();
    match outline.and_then(|outline| find(&outline).ok()).map_or_else(|| find(&document.text), Ok) {
        Ok(nodes) => nodes.into_iter().for_each(|(range, node)| place(document, range, node)),
        Err(problem) => document.refuse(format!("the code around it does not parse: {problem}")),
    }
}

/// The pieces of `code` that hold one of `tokens`.
pub(super) fn nodes(
    code: &str,
    tokens: &[Range<usize>],
) -> Result<Vec<(Range<usize>, Node)>, String> {
    parse(code, |program| Finder::run(program, tokens))
}

/// Places in a lone expression, such as JSON with comments.
pub fn locate_expression(document: &mut Document) {
    if is_too_large(&document.text) {
        return document.refuse(format!("the JSON around it does not parse: {TOO_LARGE}"));
    }
    let allocator = Allocator::default();
    let parsed = Parser::new(&allocator, &document.text, SourceType::cjs()).parse_expression();
    let Ok(expression) = parsed else {
        return document.refuse("the JSON around it does not parse");
    };
    let mut finder = Finder { spans: &document.spans, nodes: Vec::new(), parsed: None };
    finder.visit_expression(&expression);
    finder.nodes.into_iter().for_each(|(range, node)| place(document, range, node));
}

/// A piece of syntax that can hold a token.
#[derive(Debug, PartialEq)]
pub(super) enum Node {
    /// A whole string, and the language that the app parses it as.
    String(char, Option<Kind>),
    /// Part of a template, between its expressions.
    TemplatePart,
    RawTemplate,
    Regex,
    Comment,
    Reference,
    Name,
}

fn place(document: &mut Document, range: Range<usize>, node: Node) {
    match node {
        Node::String(quote, parsed) => {
            match parsed {
                Some(Kind::Js) => document.nest(&range, Kind::Js, unescape_string),
                Some(_) if document.spans[document.within(&range)] == [range.clone()] => {
                    document.wrap(range.clone(), Layer::Parsed);
                }
                _ => document.nest_json(&range, unescape_string, parsed.is_some()),
            }
            document.wrap_each(range, |before, _| unless_escaped(before, Layer::String(quote)));
        }
        Node::TemplatePart => {
            document.wrap_each(range, |before, _| unless_escaped(before, Layer::String('`')));
        }
        Node::RawTemplate => {
            document.wrap_each(range, |before, _| unless_escaped(before, Layer::RawString));
        }
        Node::Regex => document.wrap_each(range, |before, _| {
            unless_escaped(before, Layer::Regex { in_class: ends_in_class(before) })
        }),
        Node::Comment => {
            document
                .wrap_each(range, |before, _| Layer::Comment { after_star: before.ends_with('*') });
        }
        Node::Reference if document.spans[document.within(&range)] == [range.clone()] => {
            let before = document.text[..range.start].trim_end();
            let after = document.text[range.end..].trim_start();
            let stands_alone = (before.ends_with(['=', '(', ',', ':', '[', '?', '|', '&'])
                || before.ends_with("return"))
                && !after.starts_with(['.', '*']);
            document.wrap(range, Layer::Json { parenthesized: !stands_alone });
        }
        Node::Reference => {}
        Node::Name => document.wrap(range, Layer::Name),
    }
}

/// `layer`, unless a backslash before the token would take the value's first character.
pub fn unless_escaped(before: &str, layer: Layer) -> Layer {
    match before.bytes().rev().take_while(|&byte| byte == b'\\').count() % 2 {
        0 => layer,
        _ => Layer::Nowhere("it follows a backslash".into()),
    }
}

fn ends_in_class(pattern: &str) -> bool {
    let (mut in_class, mut bytes) = (false, pattern.bytes());
    while let Some(byte) = bytes.next() {
        match byte {
            b'\\' => _ = bytes.next(),
            b'[' | b']' => in_class = byte == b'[',
            _ => {}
        }
    }
    in_class
}

struct Finder<'s> {
    spans: &'s [Range<usize>],
    nodes: Vec<(Range<usize>, Node)>,
    /// The argument of the nearest `JSON.parse` or `eval`.
    parsed: Option<(Span, Kind)>,
}

impl Finder<'_> {
    fn run(program: &Program, spans: &[Range<usize>]) -> Vec<(Range<usize>, Node)> {
        let mut finder = Finder { spans, nodes: Vec::new(), parsed: None };
        finder.visit_program(program);
        for comment in &program.comments {
            finder.add(comment.content_span(), Node::Comment);
        }
        finder.nodes
    }

    fn holds_token(&self, span: Span) -> bool {
        let next = self.spans.partition_point(|token| token.start < span.start as usize);
        self.spans.get(next).is_some_and(|token| token.end <= span.end as usize)
    }

    fn add(&mut self, span: Span, node: Node) {
        if self.holds_token(span) {
            self.nodes.push((range(span), node));
        }
    }

    fn add_string(&mut self, literal: Span, quote: char) {
        let parsed = self.parsed.filter(|(argument, _)| *argument == literal);
        self.add(literal.shrink(1), Node::String(quote, parsed.map(|(_, kind)| kind)));
    }
}

// A bundle has millions of nodes and a few tokens, so only the branches that hold one are entered.
impl<'a> Visit<'a> for Finder<'_> {
    fn visit_statement(&mut self, it: &Statement<'a>) {
        if self.holds_token(it.span()) {
            walk::walk_statement(self, it);
        }
    }

    fn visit_expression(&mut self, it: &Expression<'a>) {
        match it {
            _ if !self.holds_token(it.span()) => {}
            Expression::Identifier(name) => self.add(name.span, Node::Reference),
            _ => walk::walk_expression(self, it),
        }
    }

    fn visit_object_property(&mut self, it: &ObjectProperty<'a>) {
        if !it.shorthand {
            walk::walk_object_property(self, it);
        }
    }

    fn visit_identifier_name(&mut self, it: &IdentifierName<'a>) {
        self.add(it.span, Node::Name);
    }

    fn visit_call_expression(&mut self, it: &CallExpression<'a>) {
        self.visit_expression(&it.callee);
        if let Some(argument) = it.arguments.first() {
            if it.callee.is_specific_member_access("JSON", "parse") {
                self.parsed = Some((argument.span(), Kind::Json));
            } else if it.callee.is_specific_id("eval") {
                self.parsed = Some((argument.span(), Kind::Js));
            }
        }
        self.visit_arguments(&it.arguments);
    }

    fn visit_string_literal(&mut self, it: &StringLiteral<'a>) {
        let quote = it.raw.and_then(|raw| raw.chars().next());
        self.add_string(it.span, quote.unwrap_or('"'));
    }

    fn visit_template_literal(&mut self, it: &TemplateLiteral<'a>) {
        if it.expressions.is_empty() {
            return self.add_string(it.span, '`');
        }
        it.quasis.iter().for_each(|part| self.add(part.span, Node::TemplatePart));
        self.visit_expressions(&it.expressions);
    }

    fn visit_tagged_template_expression(&mut self, it: &TaggedTemplateExpression<'a>) {
        if !it.tag.is_specific_member_access("String", "raw") {
            return walk::walk_tagged_template_expression(self, it);
        }
        it.quasi.quasis.iter().for_each(|part| self.add(part.span, Node::RawTemplate));
        self.visit_expressions(&it.quasi.expressions);
    }

    fn visit_reg_exp_literal(&mut self, it: &RegExpLiteral<'a>) {
        let length = u32::try_from(it.regex.pattern.text.len()).unwrap_or(0);
        self.add(Span::sized(it.span.start + 1, length), Node::Regex);
    }
}
