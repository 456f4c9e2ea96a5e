//! Places in SVG and other XML.

use html_escape::decode_html_entities;
use xmlparser::{ElementEnd, Token, Tokenizer};

use super::{
    Document, Kind, Layer,
    document::{Decode, verbatim},
    html,
};

pub fn locate(document: &mut Document) {
    let mut parts = Vec::new();
    // The language of the open element's text.
    let mut inner = None;
    let mut problem = None;
    // A byte-order mark was masked with spaces, which may not precede the declaration.
    let start = document.text.len() - document.text.trim_start().len();
    let text = &document.text[start..];
    for token in Tokenizer::from(text) {
        let (span, kind, layer) = match token {
            Ok(Token::ElementStart { local, .. }) => {
                inner = match local.as_str() {
                    "script" => Some(Kind::Js),
                    "style" => Some(Kind::Css),
                    _ => None,
                };
                continue;
            }
            Ok(Token::ElementEnd { end: ElementEnd::Close(..) | ElementEnd::Empty, .. }) => {
                inner = None;
                continue;
            }
            Ok(Token::Attribute { local, value, .. }) => {
                if inner == Some(Kind::Js) && local == "type" {
                    inner = html::script_kind(&value);
                }
                (value, html::attribute_kind(&local), Layer::Xml)
            }
            Ok(Token::Text { text }) => (text, inner, Layer::Xml),
            Ok(Token::Cdata { text, .. }) => (text, inner, Layer::Cdata),
            Ok(Token::Comment { text, .. }) => (text, None, Layer::XmlComment),
            Ok(_) => continue,
            Err(error) => {
                problem = Some(error);
                break;
            }
        };
        let range = start + span.start()..start + span.end();
        if document.holds_token(&range) {
            parts.push((range, kind, layer));
        }
    }
    for (range, kind, layer) in parts {
        if let Some(kind) = kind {
            let decode: Decode =
                if layer == Layer::Cdata { verbatim } else { decode_html_entities };
            document.nest(&range, kind, decode);
        }
        document.wrap(range, layer);
    }
    if let Some(problem) = problem {
        document.refuse(format!("the XML before it does not parse: {problem}"));
    }
}
