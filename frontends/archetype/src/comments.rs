//! Hands each comment of a file to the construct that it describes.

use std::collections::BTreeMap;
use std::sync::Arc;

use xpile_ir::{Comment, CommentStyle, Comments, Span};

use crate::syntax;

/// The comments that nothing has taken yet, by their offsets.
pub struct Unplaced {
    text: Arc<str>,
    comments: BTreeMap<u32, syntax::Comment>,
}

impl Unplaced {
    pub fn new(text: Arc<str>, comments: &[syntax::Comment]) -> Self {
        Self { text, comments: comments.iter().map(|comment| (comment.span.start, comment.clone())).collect() }
    }

    /// Those between `from` and the construct at `span`, and those that follow it on its last line.
    pub fn around(&mut self, from: u32, span: Span) -> Comments {
        let first = self.offsets(from, span.start).first().copied().unwrap_or(span.start);
        Comments {
            spaced: self.follows_empty_line(first),
            above: self.take(from, span.start),
            beside: self.beside(span),
        }
    }

    /// Adds those inside `span` that none of its parts took.
    pub fn add_inner(&mut self, comments: &mut Comments, span: Span) {
        comments.above.extend(self.take(span.start, span.end));
    }

    /// All those of a construct whose parts take none.
    pub fn all(&mut self, from: u32, span: Span) -> Comments {
        let mut comments = self.around(from, span);
        self.add_inner(&mut comments, span);
        comments
    }

    pub fn between(&mut self, from: u32, to: u32) -> Comments {
        let spaced = self.offsets(from, to).first().is_some_and(|first| self.follows_empty_line(*first));
        Comments { above: self.take(from, to), beside: Vec::new(), spaced }
    }

    fn beside(&mut self, span: Span) -> Vec<Comment> {
        let following = self.comments.range(span.end..).take_while(|(_, comment)| comment.follows == Some(span.end));
        let end = following.last().map_or(span.end, |(_, comment)| comment.span.end);
        self.take(span.end, end)
    }

    fn offsets(&self, from: u32, to: u32) -> Vec<u32> {
        self.comments.range(from..to.max(from)).map(|(offset, _)| *offset).collect()
    }

    fn take(&mut self, from: u32, to: u32) -> Vec<Comment> {
        let offsets = self.offsets(from, to);
        let taken: Vec<_> = offsets.iter().filter_map(|offset| self.comments.remove(offset)).collect();
        taken.iter().map(|comment| self.convert(comment)).collect()
    }

    fn follows_empty_line(&self, offset: u32) -> bool {
        let before = self.text.get(..offset as usize).unwrap_or_default();
        before.chars().rev().take_while(|character| character.is_whitespace()).filter(|&c| c == '\n').count() > 1
    }

    fn convert(&self, comment: &syntax::Comment) -> Comment {
        if self.text.get(comment.span.range()).is_some_and(|written| written.starts_with("//")) {
            let text = comment.text.strip_prefix(' ').unwrap_or(&comment.text);
            return Comment { text: text.trim_end().into(), style: CommentStyle::Line };
        }
        let text = unindented(&comment.text);
        Comment { text: without_stars(&text).unwrap_or(text), style: CommentStyle::Block }
    }
}

/// The text of a `/** … */` block whose lines each start with a star.
fn without_stars(text: &str) -> Option<String> {
    let lines = text.strip_prefix("*\n")?.lines().map(|line| line.strip_prefix("* ").or((line == "*").then_some("")));
    lines.collect::<Option<Vec<_>>>().map(|lines| lines.join("\n"))
}

fn unindented(text: &str) -> String {
    let indentation = |line: &str| line.len() - line.trim_start_matches([' ', '\t']).len();
    let common = text.lines().skip(1).filter(|line| !line.trim().is_empty()).map(indentation).min().unwrap_or(0);
    let lines = text.lines().enumerate().map(|(number, line)| match number {
        0 => line.trim(),
        _ => line.get(common..).unwrap_or_default().trim_end(),
    });
    lines.collect::<Vec<_>>().join("\n").trim_matches('\n').into()
}

#[cfg(test)]
mod tests {
    #[test]
    fn a_margin_of_stars_is_no_part_of_the_text() {
        assert_eq!(super::without_stars("*\n* one\n*\n* two").as_deref(), Some("one\n\ntwo"));
        assert_eq!(super::without_stars("* a list\n* of two"), None);
    }

    #[test]
    fn a_block_loses_only_its_common_indentation() {
        assert_eq!(super::unindented("\n    one\n      two\n\n    three\n  "), "one\n  two\n\nthree");
    }
}
