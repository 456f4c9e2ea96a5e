//! Properties of the parser and of expansion, on generated files.

use std::collections::BTreeMap;

use proptest::{collection::vec, prelude::*, test_runner::RngSeed};

use super::{
    Publicity, Values,
    layers::{Body, Layers},
    resolve::resolve,
};
use crate::{
    diagnostic::Report,
    files::TextFile,
    syntax::dotenv::{self, Flaw, Hash},
};

/// The values of `files`, lowest first, under `process`; and whether there was an error.
fn load(files: &[String], process: &[(&str, &str)]) -> (Values, bool) {
    let (mut layers, mut report) = (Layers::default(), Report::default());
    let publicity = Publicity::default();
    for text in files {
        let file = TextFile { path: ".env".into(), text: text.clone() };
        layers.add_file(file, Hash::Comment, &publicity, &mut report);
    }
    for (name, value) in process {
        layers.add(name, Body::Literal((*value).to_owned()), super::Origin::Process);
    }
    let resolved = resolve(&layers, &publicity, |_| true, &mut report).into();
    let failed = report.has_errors();
    // Showing a message must not fail either.
    for problem in report.finish().unwrap_or_else(|error| error.0) {
        assert!(problem.to_string().contains(&problem.message));
    }
    (Values { resolved, ..Values::default() }, failed)
}

/// Text that is dense in the characters that mean something.
fn noise() -> impl Strategy<Value = String> {
    let pieces = [
        "A",
        "VITE_B",
        "=",
        "\n",
        "\nA=",
        "\nVITE_B=",
        "${",
        "${A",
        "$",
        "}",
        "{",
        ":-",
        "+",
        "\\",
        "\"",
        "'",
        "#",
        " ",
        "é",
        "\u{a0}",
    ];
    vec(proptest::sample::select(pieces.to_vec()), 0..30).prop_map(|pieces| pieces.concat())
}

/// A piece of a value, with the number of the variable that it refers to.
#[derive(Clone, Debug)]
enum Piece {
    Text(String),
    Plain(usize),
    Or(usize, Vec<Piece>),
    If(usize, Vec<Piece>),
}

fn pieces() -> impl Strategy<Value = Vec<Piece>> {
    let leaf =
        prop_oneof!["[a-z/:é]{0,3}".prop_map(Piece::Text), (0..9_usize).prop_map(Piece::Plain)];
    let piece = leaf.prop_recursive(3, 8, 2, |inner| {
        (0..9_usize, vec(inner, 0..3), any::<bool>())
            .prop_map(|(to, word, or)| if or { Piece::Or(to, word) } else { Piece::If(to, word) })
    });
    vec(piece, 0..3)
}

/// The text of a variable, and its value. It refers only to earlier or unset ones.
fn spell(pieces: &[Piece], earlier: &[String]) -> (String, String) {
    let target = |to: usize| match earlier.get(to) {
        Some(value) => (format!("V{to}"), value.clone()),
        None => ("UNSET".into(), String::new()),
    };
    let spelled = pieces.iter().map(|piece| match piece {
        Piece::Text(text) => (text.clone(), text.clone()),
        Piece::Plain(to) => (format!("${{{}}}", target(*to).0), target(*to).1),
        Piece::Or(to, word) => {
            let ((name, value), (text, default)) = (target(*to), spell(word, earlier));
            (format!("${{{name}:-{text}}}"), if value.is_empty() { default } else { value })
        }
        Piece::If(to, word) => {
            let ((name, value), (text, other)) = (target(*to), spell(word, earlier));
            (format!("${{{name}:+{text}}}"), if value.is_empty() { value } else { other })
        }
    });
    spelled.unzip()
}

proptest! {
    #![proptest_config(ProptestConfig { rng_seed: RngSeed::Fixed(3), failure_persistence: None, ..ProptestConfig::default() })]

    #[test]
    fn what_is_written_is_read_back(
        entries in proptest::collection::btree_map("[A-Za-z_][A-Za-z0-9_.-]{0,6}", "[ -&(-\\[\\]-~é\n]{0,12}", 0..6),
        start in "( |\t|export )?",
        separator in "=| = |: ",
        end in "( # note)?\n{1,2}",
    ) {
        let text: String = entries.iter().map(|(name, value)| format!("{start}{name}{separator}'{value}'{end}")).collect();
        let parsed = dotenv::parse(text.trim_end(), Hash::Comment);
        let read: BTreeMap<_, _> = parsed.entries.into_iter().map(|(name, entry)| (name.to_owned(), entry.value)).collect();
        prop_assert_eq!(read, entries);
    }

    #[test]
    fn a_line_sets_a_variable_or_is_blank_or_is_reported(text in noise()) {
        for line in text.lines() {
            let parsed = dotenv::parse(line, Hash::Comment);
            let is_blank = line.trim().is_empty() || line.trim().starts_with('#');
            let unreadable = parsed.findings.iter().filter(|finding| finding.flaw == Flaw::Unreadable);
            prop_assert_eq!(parsed.entries.len() + unreadable.count() + usize::from(is_blank), 1);
        }
    }

    #[test]
    fn any_text_gives_values_or_an_error(text in noise()) {
        let (values, failed) = load(std::slice::from_ref(&text), &[]);
        let names = dotenv::parse(&text, Hash::Comment).entries;
        prop_assert!(failed || names.keys().all(|name| values.get(name).is_some()));
        if !text.contains("${") {
            prop_assert_eq!(values.expand(&text).unwrap(), text);
        } else if let Err(error) = values.expand(&text) {
            prop_assert!(!error.0.is_empty());
        }
    }

    #[test]
    fn references_work_in_any_order_and_across_files(
        variables in vec((pieces(), 0..3_usize, any::<u8>()), 1..8),
    ) {
        let (mut expected, mut lines) = (Vec::new(), Vec::new());
        for (number, (pieces, file, position)) in variables.iter().enumerate() {
            let (text, value) = spell(pieces, &expected);
            lines.push((position, *file, format!("V{number}={text}\n")));
            expected.push(value);
        }
        lines.sort();
        let mut files = vec![String::new(); 3];
        lines.iter().for_each(|(_, file, line)| files[*file].push_str(line));
        let (values, failed) = load(&files, &[]);
        prop_assert!(!failed);
        prop_assert_eq!(values.iter().map(|(_, value)| value).collect::<Vec<_>>(), expected);
    }

    #[test]
    fn inserted_and_escaped_text_is_never_expanded(text in noise()) {
        let (values, _) = load(&["COPY=<$GIVEN>\nA=a".into()], &[("GIVEN", &text)]);
        prop_assert_eq!(values.get("COPY").unwrap(), format!("<{text}>"));
        prop_assert_eq!(values.expand("${GIVEN}").unwrap(), &*text);
        if !text.contains("$${") {
            prop_assert_eq!(values.expand(&text.replace("${", "$${")).unwrap(), text);
        }
    }
}
