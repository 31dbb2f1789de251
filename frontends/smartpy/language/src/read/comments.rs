//! Hands each comment of a module to the code that it describes, once and in order.

use rustpython_parser::ast::{self, Ranged};
use xpile_ir::Span;

use super::ModuleSource;
use crate::tree::Comments;

pub(super) struct CommentCursor<'a> {
    text: &'a str,
    /// The comments that nothing has claimed yet.
    rest: &'a [Span],
}

impl<'a> CommentCursor<'a> {
    pub fn new(source: &ModuleSource<'a>) -> Self {
        let first = source.comments.partition_point(|comment| comment.start < source.span.start);
        Self { text: source.text, rest: source.comments.get(first..).unwrap_or_default() }
    }

    /// The comments ahead of `span`.
    pub fn leading(&mut self, span: Span) -> Comments {
        Comments { before: self.take_while(|comment| comment.start < span.start), ..Comments::default() }
    }

    /// Adds the comments left inside `span`, and the one that ends its line.
    pub fn finish(&mut self, span: Span, comments: &mut Comments) {
        comments.before.extend(self.take_while(|comment| comment.start < span.end));
        let text = self.text;
        let adjacent =
            |comment: Span| between(text, span.end, comment.start).chars().all(|letter| " \t,;".contains(letter));
        // That one is for the formatter, and about this very layout.
        comments.after = self.take_while(adjacent).pop().filter(|comment| comment.trim() != "fmt: skip");
    }

    /// The comments ahead of a compound statement and in its header.
    pub fn header(&mut self, span: Span, body: &[ast::Stmt]) -> Comments {
        let mut comments = self.leading(span);
        let (text, body_start) = (self.text, body.first().map_or(0, first_offset));
        let mut beside = self.take_while(|comment| comment.start < body_start && !begins_line(text, comment.start));
        comments.after = beside.pop();
        comments.before.append(&mut beside);
        comments
    }

    /// The comments after the last statement of a block that are indented as part of it.
    pub fn closing(&mut self, block: &[ast::Stmt]) -> Vec<String> {
        let (Some(first), Some(last)) = (block.first(), block.last()) else { return Vec::new() };
        let (text, mut end) = (self.text, u32::from(last.end()));
        let indentation = line_before(text, first.start().into()).len();
        self.take_while(|comment| {
            let gap = between(text, end, comment.start);
            end = end.max(comment.end);
            gap.lines().all(|line| line.trim().is_empty() || line.trim().starts_with('#'))
                && line_before(text, comment.start).len() >= indentation
        })
    }

    fn take_while(&mut self, mut wanted: impl FnMut(Span) -> bool) -> Vec<String> {
        let count = self.rest.iter().take_while(|comment| wanted(**comment)).count();
        let (taken, rest) = self.rest.split_at(count);
        self.rest = rest;
        taken.iter().map(|comment| between(self.text, comment.start + 1, comment.end).trim_end().into()).collect()
    }
}

/// The lines of a body's docstring, and the statements after it.
pub(super) fn split_docstring(body: &[ast::Stmt]) -> (Vec<String>, &[ast::Stmt]) {
    match body {
        [ast::Stmt::Expr(first), rest @ ..] => {
            string_of(&first.value).map_or((Vec::new(), body), |doc| (lines(doc), rest))
        }
        _ => (Vec::new(), body),
    }
}

/// A docstring's lines without their common indentation.
pub(super) fn lines(doc: &str) -> Vec<String> {
    let indentation = |line: &str| line.len() - line.trim_start_matches([' ', '\t']).len();
    let common = doc.lines().skip(1).filter(|line| !line.trim().is_empty()).map(indentation).min().unwrap_or(0);
    let dedent = |(index, line): (usize, &str)| {
        let margin = if index == 0 { indentation(line) } else { common };
        line.get(margin..).unwrap_or_default().trim_end().to_owned()
    };
    let mut lines: Vec<String> = doc.lines().enumerate().map(dedent).skip_while(String::is_empty).collect();
    while lines.last().is_some_and(String::is_empty) {
        lines.pop();
    }
    lines
}

pub(super) fn string_of(expr: &ast::Expr) -> Option<&str> {
    match expr {
        ast::Expr::Constant(ast::ExprConstant { value: ast::Constant::Str(text), .. }) => Some(text),
        _ => None,
    }
}

/// Where a statement starts, counting its decorators.
fn first_offset(stmt: &ast::Stmt) -> u32 {
    let decorator = if let ast::Stmt::FunctionDef(def) = stmt { def.decorator_list.first() } else { None };
    decorator.map_or(stmt.start(), Ranged::start).into()
}

fn begins_line(text: &str, offset: u32) -> bool {
    line_before(text, offset).trim().is_empty()
}

fn line_before(text: &str, offset: u32) -> &str {
    between(text, 0, offset).rsplit('\n').next().unwrap_or_default()
}

fn between(text: &str, start: u32, end: u32) -> &str {
    text.get(start as usize..end as usize).unwrap_or_default()
}
