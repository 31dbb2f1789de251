//! Rewrites legacy SmartPy's `sp.if c:` into `with sp.if_(c):`, and its kin likewise. Working on tokens keeps spans.

use rustpython_parser::lexer::Spanned;
use rustpython_parser::text_size::TextRange;
use rustpython_parser::{StringKind, Tok};
use xpile_ir::{Diagnostic, FileId};

use super::span_of;

pub(super) fn rewrite(tokens: Vec<Spanned>, file: FileId) -> Result<Vec<Spanned>, Diagnostic> {
    if !tokens.windows(3).any(|window| dotted_keyword(window).is_some()) {
        return Ok(tokens);
    }
    let mut rewritten = Vec::with_capacity(tokens.len());
    for line in tokens.split_inclusive(|(token, _)| matches!(token, Tok::Newline | Tok::Indent | Tok::Dedent)) {
        match (dotted_keyword(line), line) {
            (Some("elif_"), [(_, start), _, (_, end), ..]) => {
                return Err(Diagnostic::error(span_of(file, start.cover(*end)), "SmartPy has no `sp.elif`")
                    .help("write an `sp.if` inside an `sp.else`"));
            }
            (Some(function), _) => rewritten.extend(with_statement(function, line).unwrap_or_else(|| line.to_vec())),
            (None, _) => rewritten.extend_from_slice(line),
        }
    }
    Ok(rewritten)
}

/// The function behind the `sp.keyword` that `tokens` begin with.
fn dotted_keyword(tokens: &[Spanned]) -> Option<&'static str> {
    let [(Tok::Name { name }, _), (Tok::Dot, _), (keyword, _), ..] = tokens else { return None };
    let function = match keyword {
        Tok::If => "if_",
        Tok::Elif => "elif_",
        Tok::Else => "else_",
        Tok::While => "while_",
        Tok::For => "for_",
        _ => return None,
    };
    (name == "sp").then_some(function)
}

/// `None` for a malformed line, which the parser then reports.
fn with_statement(function: &str, line: &[Spanned]) -> Option<Vec<Spanned>> {
    let [module, dot, (_, keyword), rest @ ..] = line else { return None };
    let (header, body) = rest.split_at_checked(block_colon(rest)?)?;
    let end = TextRange::empty(body.first()?.1.start());
    let mut tokens = vec![
        (Tok::With, TextRange::empty(module.1.start())),
        module.clone(),
        dot.clone(),
        (Tok::Name { name: function.into() }, *keyword),
        (Tok::Lpar, TextRange::empty(keyword.end())),
    ];
    if function == "for_" {
        let [variable @ (Tok::Name { name }, place), (Tok::In, comma), items @ ..] = header else { return None };
        let quoted = Tok::String { value: name.clone(), kind: StringKind::String, triple_quoted: false };
        tokens.extend([(quoted, *place), (Tok::Comma, *comma)]);
        tokens.extend_from_slice(items);
        tokens.extend([(Tok::Rpar, end), (Tok::As, end), variable.clone()]);
    } else {
        tokens.extend_from_slice(header);
        tokens.push((Tok::Rpar, end));
    }
    tokens.extend_from_slice(body);
    Some(tokens)
}

/// The position of the colon that opens the block.
fn block_colon(tokens: &[Spanned]) -> Option<usize> {
    let mut depth = 0;
    tokens.iter().position(|(token, _)| {
        match token {
            Tok::Lpar | Tok::Lsqb | Tok::Lbrace => depth += 1,
            Tok::Rpar | Tok::Rsqb | Tok::Rbrace => depth -= 1,
            _ => {}
        }
        depth == 0 && *token == Tok::Colon
    })
}
