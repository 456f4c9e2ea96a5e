use oxc_allocator::Allocator;
use oxc_parser::{ParseOptions, Parser};
use oxc_span::SourceType;
use proptest::{
    collection::vec,
    prelude::*,
    sample::select,
    strategy::ValueTree,
    test_runner::{RngAlgorithm, TestRng, TestRunner},
};

use super::*;
use crate::fill::places::js;

/// What is left of a function that holds `code`, before a string with a token.
fn outlined(code: &str) -> Option<String> {
    let code = format!("function f(){{ before(); {code}\n}}x={{k:'qqqq, and some more'}}");
    let token = code.find("qqqq").unwrap();
    let outline = outline(&code, std::slice::from_ref(&(token..token + 4)))?;
    assert_eq!(outline.len(), code.len());
    Some(outline.replace(' ', ""))
}

#[test]
fn braces_and_quotes_in_other_syntax_do_not_count() {
    for code in [
        r#"a("}\"", '\\', '}')"#,
        "a(`}${{b: `${'}'}\\``}}$`)",
        "a() // } '",
        "a(/* } ' */ /[/}']\\/}/g)",
        "return /}/",
        "if (a(b)) /}/.test(c)",
        "a = b.if(c) / 2, d = '/}'",
        "a = b.return / c[0] / 1. / d++ / 2, e = '/}'",
        "a = [.../}/.exec(b)]",
        "while (a-->0) b()",
        "for (;;) { a() } /}/.test(b); if (a) {} else {} /}/.test(b)",
    ] {
        let expected = "functionf(){/**/}x={k:'qqqq,andsomemore'}";
        assert_eq!(outlined(code).as_deref(), Some(expected), "{code}");
    }
}

#[test]
fn what_only_a_parser_can_tell_gives_no_outline() {
    for code in [
        "{} /'/.test(a) // '",
        "a = of / 2",
        "a = function (b) {} / 2",
        "if // why\n(a) /b/.test(c)",
        "let a\n/'/.test(b) // '",
        "if /**/ (a) /b/.test(c)",
        "a <!-- }",
        "\n--> b",
        "// \u{2028} a",
        "a = 'unclosed",
        "a(}",
    ] {
        assert_eq!(outlined(code), None, "{code}");
    }
}

#[test]
fn statements_and_items_between_others_are_left_out() {
    for (part, open, close) in [
        ("function a(b){return b}", "", ""),
        ("function a(b){}\n// more\n", "", ""),
        ("a.b=c=>c+1;", "(()=>{", "})()"),
        ("a=b=>b+1,", "var ", ""),
        ("1:function(){},\n", "x={", "}"),
        ("function(){},", "x=[", "]"),
        ("a(){}", "class A{", "}"),
    ] {
        let many = part.repeat(100);
        let last = if open == "x={" { "k:'qqqq'" } else { "k='qqqq'" };
        let code = format!("{open}{many}{last}{close}");
        let tokens = tokens(&code);
        let outline = outline(&code, &tokens).unwrap();
        assert!(outline.replace(' ', "").len() < 4 * part.len() + 30, "{outline}");
        assert_eq!(js::nodes(&outline, &tokens).unwrap().len(), 1, "{outline}");
    }
}

fn tokens(code: &str) -> Vec<Range<usize>> {
    code.match_indices("qqqq").map(|(at, token)| at..at + token.len()).collect()
}

/// In each shape, `E` is an expression, `S` a statement, `R` a regular expression, and `~` a gap.
#[rustfmt::skip]
const EXPRESSIONS: &[&str] = &[
    "E~/~E", "E~,~E", "E,E,E,E", "(E)", "(E)~/~E", "E?E:E", "[E,~E,E,~E]", "[E]~/E", "f(E,E~,E,E)",
    "({a:E,~b(){S},[E]:E,c:E})", "({}~/E)", "`}${E}'${{a:E}.a}/`", "String.raw`${E}qqqq`",
    "function~(a,b){SS}", "function(){}~/E", "(a,b,c)=>{SS}", "a=>E", "class{a(){S}~b=E;c(){}}",
    "typeof~E", "a++~/E", "a.if(E)/E", "a.~return~/E", "JSON.parse('{\"a\":\"qqqq\"}',E,E)",
    "eval('qqqq')", "[...E]", "E in E", "{}~instanceof E", "async()=>{await~E}", "function*(){yield~E}",
    "a-->E", "a<!E", "a=E", "E.qqqq", "R", "typeof~R",
];
#[rustfmt::skip]
const STATEMENTS: &[&str] = &[
    "E;", "E;", "E\n", "SSS", "S~S~S~S", "{SS}", "{SS}~", "if~(E)~S", "if(E)S~else S", "if(E){S}~else{S}",
    "for(var a=E,b=E,c;E,E,E;)S", "for(a of~E)S", "while(E)~S", "do S~while(E)~", "do{S}~while(E);",
    "try{S}~catch(e){S}~finally{S}", "try{S}catch{S}", "switch(E){case E:SS~case E:SSdefault:S}",
    "function f(a){SSS}~", "class A{a(){S}~static{S}#b=E\nc(){S}}", "var a=E,~b=E,c=E~,d;",
    "var a=E,long_enough_name=E\n", "var a,qqqq;", "a,qqqq;", "x={}\n", "let{a,b}=E\n", "a:S", "return~E;",
    "with(E)S", "import a,{b}~from'qqqq'\n", "export{a,b}~from'c';",
    "var a=E,long_enough_name=E~a,qqqq;", "a,long_enough_name~var a,qqqq;", "if(E)~R.a;", "{S}~R.a;",
    "while(E)R;", "if(E){S}else{S}R;", "a\n~R.a;",
];
#[rustfmt::skip]
const LEAVES: &[&str] = &[
    "a", "a_name_that_is_long", "another_long_name", "1", "1.", "of", "é", "'};,'", "\"\\\"{/\"", "/}'/",
    "/[/\"]\\/,;/g", "`;{`", "'a string that is long'", "qqqq", "'qqqq'", "`qqqq`", "/qqqq/",
];
#[rustfmt::skip]
const GAPS: &[&str] = &[
    " ", " ", " ", " ", " ", " ", "\n", "\n", "\r", "\t", "/*}',*/", " /*\n*/ ", " // ;{'\n", " /*qqqq*/ ",
    "\u{a0}", "\u{2028}", "\u{b}",
];

/// `shape`, with each of its holes filled by the next of `choices`.
fn grow(shape: &str, depth: usize, choices: &mut impl Iterator<Item = usize>, code: &mut String) {
    // Capitals that belong to a word are no holes.
    let words = ["JSON", "String"];
    let mut rest = shape;
    while let Some(c) = rest.chars().next() {
        let word = words.into_iter().find(|word| rest.starts_with(word));
        let mut pick = |all: &[&'static str]| all[choices.next().unwrap_or(0) % all.len()];
        match (word, c) {
            (Some(word), _) => code.push_str(word),
            // Read as code, this has statements to leave out, and a string.
            (_, 'R') => code.push_str("/;a_name_that_is_long;a;'qqqq'/"),
            (_, '~') => code.push_str(pick(GAPS)),
            (_, 'E') if depth == 0 || pick(&["leaf", "leaf", "branch"]) == "leaf" => {
                code.push_str(pick(LEAVES))
            }
            (_, 'E') => grow(pick(EXPRESSIONS), depth - 1, choices, code),
            (_, 'S') if depth == 0 => grow("E;", 0, choices, code),
            (_, 'S') => grow(pick(STATEMENTS), depth - 1, choices, code),
            _ => code.push(c),
        }
        rest = &rest[word.map_or(c.len_utf8(), str::len)..];
    }
}

/// A program, perhaps with a slip in it, in which few of the places for a token have one.
fn program() -> impl Strategy<Value = String> {
    let slip = (any::<usize>(), select(vec!["", "", "", "\n", "/", ";", ",", "{}", "++", " in "]));
    (vec(0..1000_usize, 300), 1..4_usize, slip, 1..6_usize).prop_map(
        |(choices, depth, (at, slip), one_in)| {
            let mut code = String::new();
            grow("SSSS", depth, &mut choices.into_iter(), &mut code);
            let mut parts = code.split("qqqq").enumerate();
            let mut code = String::from(parts.next().unwrap().1);
            code.extend(
                parts.flat_map(|(n, it)| [if n % one_in == 0 { "qqqq" } else { "name" }, it]),
            );
            code.insert_str(code.floor_char_boundary(at % code.len()), slip);
            code + "\n;'qqqq'"
        },
    )
}

fn is_valid(code: &str) -> bool {
    let options = ParseOptions { allow_return_outside_function: true, ..ParseOptions::default() };
    let allocator = Allocator::default();
    let parser = Parser::new(&allocator, code, SourceType::unambiguous());
    let parsed = parser.with_options(options).parse();
    !parsed.panicked && parsed.diagnostics.is_empty()
}

#[test]
fn each_token_has_the_place_that_the_full_parse_gives_it() {
    let rng = TestRng::from_seed(RngAlgorithm::XorShift, &[7; 16]);
    let mut runner = TestRunner::new_with_rng(ProptestConfig::default(), rng);
    let (mut compared, mut unparsed) = (0, 0);
    for _ in 0..6000 {
        let code = program().new_tree(&mut runner).unwrap().current();
        let tokens = tokens(&code);
        let outline = outline(&code, &tokens).filter(|outline| *outline != code && is_valid(&code));
        match outline.as_ref().map(|outline| js::nodes(outline, &tokens)) {
            Some(Ok(nodes)) => {
                assert_eq!(Ok(nodes), js::nodes(&code, &tokens), "{code}\n{outline:?}");
                compared += 1;
            }
            // The whole text is parsed then, which is slower but right.
            Some(Err(_)) => unparsed += 1,
            None => {}
        }
    }
    assert!(
        compared > 1000 && unparsed < compared / 200,
        "{compared} compared, {unparsed} unparsed"
    );
}
