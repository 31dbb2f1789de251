//! Instructions and blocks.

use super::expressions::closed;
use super::{Doc, broken_if_long, comments, indented, line, text};
use crate::tree::{Block, Commented, Expr, Instruction};

pub fn block(block: &Block) -> Doc {
    let last = block.iter().rposition(|instruction| !matches!(instruction.node, Instruction::Nothing));
    let printed = block.iter().enumerate().map(|(index, Commented { comments, node })| {
        let ending = text(if Some(index) < last { ";" } else { "" });
        let gap = if index > 0 && comments.spaced { Doc::hardline() } else { Doc::nil() };
        gap.append(match node {
            Instruction::Nothing => comments::alone(comments),
            Instruction::Line(_) => comments::around(comments, instruction(node).append(ending)),
            _ => comments::above(comments, instruction(node).append(ending)),
        })
    });
    Doc::intersperse(printed.chain(last.is_none().then(|| text("()"))), Doc::hardline())
}

fn instruction(instruction: &Instruction) -> Doc {
    match instruction {
        Instruction::Nothing => text("()"),
        Instruction::Line(pieces) => line(pieces),
        Instruction::If(test, then, otherwise) => conditional(test, then, otherwise),
        Instruction::Match { keyword, subject, arms } => {
            let arms = arms.iter().map(|Commented { comments, node: (pattern, body) }| {
                let body = if is_bare(body, false) { branch(body, false) } else { nested(body) };
                comments::above(comments, text(format!("| {pattern} ->")).append(body)).append(Doc::hardline())
            });
            let head = text(format!("{keyword} ")).append(closed(subject)).append(text(" with"));
            head.append(Doc::hardline()).append(Doc::concat(arms)).append(text("end"))
        }
        Instruction::Loop(head, body) => {
            line(head).append(text(" do")).append(indented(block(body))).append(text("done"))
        }
    }
}

fn conditional(test: &Expr, then: &Block, otherwise: &Block) -> Doc {
    let head = text("if ").append(closed(test)).append(text(" then"));
    if otherwise.is_empty() {
        return head.append(branch(then, false));
    }
    let gap = if is_bare(then, true) { Doc::hardline() } else { text(" ") };
    let rest = match otherwise.as_slice() {
        [Commented { comments, node: next @ Instruction::If(..) }] if comments.is_empty() => {
            text(" ").append(instruction(next))
        }
        _ => own_line(otherwise, false),
    };
    head.append(own_line(then, true)).append(gap).append(text("else")).append(rest)
}

/// Whether the block can stand without `begin` and `end`. An inner `if` would take the `else` that follows.
fn is_bare(body: &Block, before_else: bool) -> bool {
    match body.as_slice() {
        [] => true,
        [only] => match only.node {
            Instruction::Line(_) => only.comments.beside.is_empty(),
            Instruction::If(..) => !before_else,
            Instruction::Match { .. } | Instruction::Loop(..) => true,
            Instruction::Nothing => false,
        },
        _ => false,
    }
}

/// A branch, on the same line if it is short.
fn branch(body: &Block, before_else: bool) -> Doc {
    let is_short = body.iter().all(|only| only.comments.is_empty() && matches!(only.node, Instruction::Line(_)));
    if is_short && is_bare(body, before_else) { broken_if_long(block(body)) } else { own_line(body, before_else) }
}

fn own_line(body: &Block, before_else: bool) -> Doc {
    if is_bare(body, before_else) {
        return nested(body);
    }
    text(" begin").append(indented(block(body))).append(text("end"))
}

fn nested(body: &Block) -> Doc {
    Doc::hardline().append(block(body)).nest(super::INDENT)
}
