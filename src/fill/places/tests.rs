//! For any value and each kind of place, evaluating the output gives the value back.
//! `tests/filling/places.test.js` asks the same of Chromium.

use html_escape::decode_html_entities;
use oxc_ast::ast::{RegExpLiteral, StringLiteral, TemplateElement};
use oxc_ast_visit::Visit;
use proptest::{prelude::*, test_runner::RngSeed};
use serde_json::Value;

use super::*;
use crate::splice::splice;

const TOKEN: &str = "%TOKEN%";

fn fill(name: &str, source: impl AsRef<[u8]>, value: &str) -> Result<Vec<u8>, Refusal> {
    let source = source.as_ref();
    let plan = Plan::new(name, source, |text| {
        let starts = memchr::memmem::find_iter(text, TOKEN);
        starts.map(|at| Found { range: at..at + TOKEN.len(), token: (), raw: false }).collect()
    });
    plan.slots.iter().try_for_each(|slot| slot.place.escape(value).map(drop))?;
    Ok(splice(source, &plan.edits(|slot| Filling::new(&slot.place, value).ok())))
}

fn filled(name: &str, source: &str, value: &str) -> String {
    let bytes = fill(name, source, value).unwrap_or_else(|why| panic!("{source}: {why:?}"));
    String::from_utf8(bytes).unwrap()
}

/// The value of the only string, or the pattern of the only regular expression, in `code`.
fn js_text(code: &str) -> String {
    struct Texts(Vec<String>);
    impl<'a> Visit<'a> for Texts {
        fn visit_string_literal(&mut self, it: &StringLiteral<'a>) {
            self.0.push(it.value.to_string());
        }
        fn visit_template_element(&mut self, it: &TemplateElement<'a>) {
            self.0.extend(it.value.cooked.map(|it| it.to_string()).filter(|it| !it.is_empty()));
        }
        fn visit_reg_exp_literal(&mut self, it: &RegExpLiteral<'a>) {
            self.0.push(it.regex.pattern.text.to_string());
        }
    }
    let mut texts = Texts(Vec::new());
    js::parse(code, |program| texts.visit_program(program)).unwrap();
    assert_eq!(texts.0.len(), 1, "{code}");
    texts.0.remove(0)
}

fn json_text(json: &str) -> String {
    serde_json::from_str::<Value>(json).unwrap()["k"].as_str().unwrap().into()
}

/// The first string or URL in a list of declarations.
fn css_text(css: &str) -> String {
    use cssparser::Token::{QuotedString, UnquotedUrl};
    let mut parser = cssparser::Parser::new(css);
    loop {
        if let QuotedString(text) | UnquotedUrl(text) = parser.next().unwrap() {
            return text.to_string();
        }
    }
}

/// The raw text between the only start tag and its end tag.
fn element_text(page: &str) -> &str {
    let tags = html::Page::parse(page).tags;
    assert_eq!(tags.len(), 1, "{page}");
    let text = &page[tags[0].range.end..];
    let end = text.find('<').unwrap();
    assert_eq!(text[end..], format!("</{}>", tags[0].name));
    &text[..end]
}

fn attribute_text(page: &str) -> String {
    let tags = html::Page::parse(page).tags;
    assert_eq!((tags.len(), tags[0].attributes.len()), (1, 1), "{page}");
    decode_html_entities(&page[tags[0].attributes[0].1.clone()]).into()
}

fn xml_text(xml: &str) -> String {
    use xmlparser::Token::{Attribute, Cdata, Text};
    let texts = xmlparser::Tokenizer::from(xml).map(|token| match token.unwrap() {
        Text { text } | Attribute { value: text, .. } => decode_html_entities(text.as_str()).into(),
        Cdata { text, .. } => text.to_string(),
        _ => String::new(),
    });
    texts.collect()
}

type Evaluate = fn(&str) -> String;

/// A file, its text, and how to read the value and the underscores around it from the output.
const PLACES: &[(&str, &str, Evaluate)] = &[
    ("a.js", r#"x = "_%TOKEN%_""#, js_text),
    ("a.js", "x = 1 / 2 /* \" */ + '_%TOKEN%_'", js_text),
    ("a.mjs", "export default `_%TOKEN%_`", js_text),
    ("a.js", "x = `${a}_%TOKEN%_${b}`", js_text),
    ("a.js", "x = `${'_%TOKEN%_'}`", js_text),
    ("a.js", r#"x = JSON.parse('{"k":"_%TOKEN%_"}')"#, |it| json_text(&js_text(it))),
    ("a.js", r#"x = "{\"k\":\"_%TOKEN%_\"}""#, |it| json_text(&js_text(it))),
    ("a.js", r#"eval("x = '_%TOKEN%_'")"#, |it| js_text(&js_text(it))),
    ("a.json", r#"{"k": "_%TOKEN%_"}"#, json_text),
    ("a.json", r#"{"k": "{\"k\": \"_%TOKEN%_\"}"}"#, |it| json_text(&json_text(it))),
    ("a.js.map", r#"{"k": "_%TOKEN%_"}"#, json_text),
    ("a.css", "content: '_%TOKEN%_'", css_text),
    ("a.css", "background: url(_%TOKEN%_)", css_text),
    ("a.html", "<p>_%TOKEN%_</p>", |it| decode_html_entities(element_text(it)).into()),
    ("a.html", "<title>_%TOKEN%_</title>", |it| decode_html_entities(element_text(it)).into()),
    ("a.html", r#"<p title="_%TOKEN%_">"#, attribute_text),
    ("a.html", "<p title='_%TOKEN%_'>", attribute_text),
    ("a.html", "<p title=_%TOKEN%_>", attribute_text),
    ("a.html", r#"<p onclick="f('_%TOKEN%_')">"#, |it| js_text(&attribute_text(it))),
    ("a.html", r#"<p style="content: '_%TOKEN%_'">"#, |it| css_text(&attribute_text(it))),
    ("a.html", r#"<p data-x='{"k":"_%TOKEN%_"}'>"#, |it| json_text(&attribute_text(it))),
    ("a.html", "<script>x = '_%TOKEN%_'</script>", |it| js_text(element_text(it))),
    ("a.html", "<style>@import '_%TOKEN%_'</style>", |it| css_text(element_text(it))),
    ("a.html", r#"<script type=importmap>{"k":"_%TOKEN%_"}</script>"#, |it| {
        json_text(element_text(it))
    }),
    ("a.svg", "<text>_%TOKEN%_</text>", xml_text),
    ("a.xml", "<a b='_%TOKEN%_'/>", xml_text),
    ("a.xml", "<a><![CDATA[_%TOKEN%_]]></a>", xml_text),
    ("a.svg", "<script>x = '_%TOKEN%_'</script>", |it| js_text(&xml_text(it))),
    ("a.txt", "_%TOKEN%_", str::to_owned),
];

fn any_value() -> impl Strategy<Value = String> {
    let syntax =
        r#"</script>|<!--|-->|\]\]>|\$\{|\*/|&amp;|\\u0041|%TOKEN%|["'`\\<>&$(){} \n\r\t\u{2028}]"#;
    let piece = prop_oneof![
        proptest::string::string_regex(syntax).unwrap(),
        any::<char>().prop_map(String::from)
    ];
    prop::collection::vec(piece, 0..12).prop_map(|pieces| pieces.concat())
}

fn seeded() -> ProptestConfig {
    ProptestConfig {
        rng_seed: RngSeed::Fixed(4),
        failure_persistence: None,
        ..ProptestConfig::with_cases(200)
    }
}

proptest! {
    #![proptest_config(seeded())]

    #[test]
    fn a_value_arrives_intact_in_each_place(value in any_value()) {
        let is_control = |c: char| c.is_control() && !"\t\n\r".contains(c) || "\u{fffe}\u{ffff}".contains(c);
        for (name, source, evaluate) in PLACES {
            let is_markup = matches!(Kind::named(name), Some(Kind::Html | Kind::Xml));
            match fill(name, source, &value) {
                // This decoder leaves references to control characters, which browsers decode.
                Ok(_) if is_markup && value.contains(is_control) => {}
                Ok(bytes) => prop_assert_eq!(evaluate(str::from_utf8(&bytes).unwrap()), format!("_{value}_"), "{}", source),
                Err(why) => {
                    let has_no_spelling = match Kind::named(name) {
                        Some(Kind::Html | Kind::Css) => value.contains('\0'),
                        kind => kind == Some(Kind::Xml) && value.contains(is_control),
                    };
                    prop_assert!(has_no_spelling, "{source}: {why:?}");
                }
            }
        }
    }

    #[test]
    fn json_arrives_intact_where_a_token_is_code(key in any_value(), text in any_value()) {
        let value = serde_json::json!({ key: [text, 1.5, null] });
        let page = filled("a.html", "<script type=application/json>%TOKEN%</script>", &format!("{value:#}"));
        prop_assert_eq!(serde_json::from_str::<Value>(element_text(&page)).unwrap(), value);
    }

    #[test]
    fn a_value_never_leaves_a_comment_or_a_pattern(value in any_value()) {
        for source in ["/*%TOKEN%/ */ x = 'end'", "/* *%TOKEN% */ x = 'end'", "// %TOKEN%\nx = 'end'"] {
            prop_assert_eq!(js_text(&filled("a.js", source, &value)), "end");
        }
        let pattern = js_text(&filled("a.js", "x = /^%TOKEN%$/", &value));
        prop_assert!(pattern.starts_with('^') && pattern.ends_with('$'));
    }

    #[test]
    fn a_text_row_keeps_its_length(value in any_value()) {
        let payload = filled("a.rsc", "1:Tb,é %TOKEN%!0:[\"%TOKEN%\"]\n", &value);
        let (length, rest) = payload["1:T".len()..].split_once(',').unwrap();
        let (text, next) = rest.split_at(usize::from_str_radix(length, 16).unwrap());
        prop_assert_eq!(text, format!("é {value}!"));
        let [string]: [String; 1] = serde_json::from_str(next.strip_prefix("0:").unwrap()).unwrap();
        prop_assert_eq!(string.strip_prefix('$').unwrap_or(&string), value);
    }

    #[test]
    fn no_text_around_a_token_causes_a_panic(parts in prop::collection::vec(any_value(), 2..4), cut in 0..9_usize) {
        let opening = ["", "<script>", "<a href=", "x='", "{\"", "1:T9,", "<svg><style>", "a{b:url(", "self.__next_f.push([1,\""];
        let source = format!("{}{}", opening[cut], parts.join(TOKEN));
        for name in ["a.html", "a.js", "a.json", "a.css", "a.svg", "a.rsc", "a.txt", "a.yml"] {
            let _ = fill(name, &source, "1");
            let _ = fill(name, &source.as_bytes()[..source.len().saturating_sub(cut)], "1");
        }
    }
}

#[test]
fn code_keeps_its_meaning() {
    for (source, value, expected) in [
        ("x = %TOKEN%;", "{ \"a\": 1e400 }", r#"x = {"a":1e400};"#),
        ("f(() => %TOKEN%)", "{}", "f(() => ({}))"),
        ("x = 1 -%TOKEN%", "-1", "x = 1 -(-1)"),
        ("x = %TOKEN%.length", "3", "x = (3).length"),
    ] {
        assert_eq!(filled("a.js", source, value), expected);
    }
    assert_eq!(
        filled("a.json", "{ // why\n \"a\": %TOKEN%, }", "true"),
        "{ // why\n \"a\": true, }"
    );
    assert_eq!(filled("a.css", "a { color: %TOKEN% }", "rgb(0 1 2)"), "a { color: rgb(0 1 2) }");
}

#[test]
fn yaml_quotes_count_line_by_line() {
    let source = "a: it's %TOKEN%\nb: [\"\\\"%TOKEN%\", '\"%TOKEN%', \"%TOKEN%\"]";
    let expected = "a: it's \\\nb: [\"\\\"\\\\\", '\"\\', \"\\\\\"]";
    assert_eq!(filled("a.yml", source, "\\"), expected);
}

#[test]
fn a_place_with_no_safe_escaping_is_refused() {
    for (name, source, value) in [
        ("a.js", "x = %TOKEN%", "alert(1)"),
        ("a.js", "let %TOKEN% = 1", "1"),
        ("a.js", "x = a%TOKEN%b", "1"),
        ("a.js", "x = '\\%TOKEN%'", "n"),
        ("a.js", "x = String.raw`%TOKEN%`", "`"),
        ("a.js", "x = ((( '%TOKEN%'", "a"),
        ("a.html", "<p %TOKEN%>", "a"),
        ("a.html", "<script type=x>%TOKEN%</script>", "</script>"),
        ("a.css", "a { color: %TOKEN% }", "red } b { color: blue"),
        ("a.wasm", "\0asm%TOKEN%", "a"),
        ("a.yml", "a: %TOKEN%", "1\nb: 2"),
        ("_headers", "/*\n  X-A: %TOKEN%", "1\n  X-B: 2"),
        ("_redirects", "/a %TOKEN%", "/b 200"),
    ] {
        assert!(fill(name, source, value).is_err(), "{source}");
    }
}

#[test]
fn the_bytes_around_a_token_stay_as_they_are() {
    let around =
        |middle: &[u8]| [b"\xef\xbb\xbf/* \xe9\xff */\r\nx  =  '", middle, b"'\r\n"].concat();
    assert_eq!(fill("a.js", around(TOKEN.as_bytes()), "é").unwrap(), around(br"\u00e9"));
}

#[test]
fn a_token_and_a_length_may_be_cut_across_the_scripts_of_a_page() {
    let page = |parts: [&str; 3]| {
        parts.map(|it| format!("<script>self.__next_f.push([1,\"{it}\"])</script>")).concat()
    };
    let source = page(["1:T", r"9,\u003c%TOK", r"EN%\n0:[]\n"]);
    let expected = page(["1:T", r#"11,\u003c\"0123456789abcd"#, r"\n0:[]\n"]);
    assert_eq!(filled("a.html", &source, "\"0123456789abcd"), expected);
}
