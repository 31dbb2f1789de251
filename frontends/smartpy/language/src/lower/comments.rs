//! Comments as the IR holds them.

use xpile_ir::{self as ir, CommentStyle, Sources, Span};

use crate::tree::Comments;

pub(super) fn convert(comments: &Comments) -> ir::Comments {
    let line =
        |text: &String| ir::Comment { text: text.strip_prefix(' ').unwrap_or(text).into(), style: CommentStyle::Line };
    let doc =
        (!comments.doc.is_empty()).then(|| ir::Comment { text: comments.doc.join("\n"), style: CommentStyle::Doc });
    let above = comments.before.iter().map(line).chain(doc).collect();
    ir::Comments { above, beside: comments.after.iter().map(line).collect(), spaced: false }
}

/// Whether an empty line stands above the statement at `span` and its comments.
pub(super) fn follows_empty_line(sources: &Sources, span: Span) -> bool {
    let before = sources.file(span.file).text.get(..span.range().start).unwrap_or_default();
    let mut lines = before.rsplit('\n').map(str::trim);
    lines.next() == Some("") && lines.find(|line| !line.starts_with('#')) == Some("")
}
