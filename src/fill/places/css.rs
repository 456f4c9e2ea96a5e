//! Places in CSS.

use std::ops::Range;

use cssparser::{ParseError, Parser, Token};

use super::{Document, Layer, js::unless_escaped};

pub fn locate(document: &mut Document) {
    let mut parts = Vec::new();
    collect(&mut Parser::new(&document.text), document, &mut parts);
    for (range, layer) in parts {
        document.wrap_each(range, |before, _| match layer {
            Layer::Comment { .. } => Layer::Comment { after_star: before.ends_with('*') },
            _ => unless_escaped(before, layer.clone()),
        });
    }
}

fn collect(parser: &mut Parser, document: &Document, parts: &mut Vec<(Range<usize>, Layer)>) {
    loop {
        let start = parser.position().byte_index();
        let Ok(token) = parser.next_including_whitespace_and_comments() else { return };
        let opens_block = matches!(
            token,
            Token::Function(_)
                | Token::ParenthesisBlock
                | Token::SquareBracketBlock
                | Token::CurlyBracketBlock
        );
        let layer = match token {
            Token::QuotedString(_) => Some(Layer::CssString),
            Token::UnquotedUrl(_) => Some(Layer::CssUrl),
            Token::Comment(_) => Some(Layer::Comment { after_star: false }),
            Token::Ident(_) | Token::Hash(_) | Token::IDHash(_) | Token::Dimension { .. } => {
                Some(Layer::CssValue)
            }
            _ => None,
        };
        let range = start..parser.position().byte_index();
        parts.extend(layer.filter(|_| document.holds_token(&range)).map(|layer| (range, layer)));
        if opens_block {
            // Past the parser's depth limit, tokens get no place and are refused.
            let _ = parser.parse_nested_block(|inner| {
                collect(inner, document, parts);
                Ok::<(), ParseError<()>>(())
            });
        }
    }
}
