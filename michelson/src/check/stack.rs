//! The stack of types under an instruction, and the instructions that only rearrange it.

use super::Flow;
use crate::error::{Checked, Fault};
use crate::{Instr, Node, Prim, Property, Type};

/// The deepest item that an instruction can name.
const MAX_REACH: usize = 1023;
/// The items of a stack that a message shows.
const SHOWN: usize = 8;

/// An instruction being checked, with the stack that it changes.
pub(super) struct Operands<'a> {
    pub stack: &'a mut Vec<Type>,
    pub node: &'a Node,
    pub prim: Prim,
    pub args: &'a [Node],
    pub flow: Flow,
}

/// A stack as Michelson's manual writes it, top first.
pub(super) fn describe(stack: &[Type]) -> String {
    let mut items: Vec<String> = stack.iter().rev().take(SHOWN).map(|ty| ty.to_bare_node().to_string()).collect();
    if stack.len() > SHOWN {
        items.push(format!("{} more", stack.len() - SHOWN));
    }
    format!("[{}]", items.join(" : "))
}

impl<'a> Operands<'a> {
    pub fn fault(&self, message: impl Into<String>) -> Fault {
        Fault::at(self.node, message)
    }

    /// The fault of an instruction that does not apply to the stack.
    pub fn mismatch(&self) -> Fault {
        self.fault(format!("`{}` does not apply to the stack {}", self.prim, describe(self.stack)))
    }

    pub fn arguments<const N: usize>(&self) -> Checked<&'a [Node; N]> {
        let wrong = |_| self.fault(format!("`{}` takes {N} arguments, not {}", self.prim, self.args.len()));
        self.args.try_into().map_err(wrong)
    }

    /// The top `N` items, top first, left on the stack.
    pub fn peek<const N: usize>(&self) -> Checked<[Type; N]> {
        let mut top = self.stack.last_chunk::<N>().ok_or_else(|| self.mismatch())?.clone();
        top.reverse();
        Ok(top)
    }

    /// Replaces the top `count` items by `results`, given top first.
    pub fn replace<const N: usize>(&mut self, count: usize, results: [Type; N]) -> Checked<()> {
        self.stack.truncate(self.below(count)?);
        for result in results.into_iter().rev() {
            self.stack.push(result.within_limit(self.node)?);
        }
        Ok(())
    }

    /// How many items lie under the top `count`.
    pub fn below(&self, count: usize) -> Checked<usize> {
        self.stack.len().checked_sub(count).ok_or_else(|| {
            self.fault(format!("`{}` needs {count} items, but the stack is {}", self.prim, describe(self.stack)))
        })
    }

    pub fn number(&self, node: &Node, least: usize, most: usize) -> Checked<usize> {
        let number = node.as_usize().filter(|number| (least..=most).contains(number));
        number.ok_or_else(|| self.fault(format!("`{}` takes a number from {least} to {most}", self.prim)))
    }

    /// The count of stack items in `args`, which is `default` if they are empty.
    pub fn count(&self, args: &[Node], default: Option<usize>, least: usize) -> Checked<usize> {
        match (args, default) {
            ([], Some(default)) => Ok(default),
            ([node], _) => self.number(node, least, MAX_REACH),
            _ => Err(self.fault(format!("`{}` takes one number", self.prim))),
        }
    }
}

pub(super) fn shuffle(at: &mut Operands<'_>) -> Checked<Instr> {
    let count = match at.prim {
        Prim::SWAP => at.arguments::<0>().map(|_| 1)?,
        Prim::DROP => at.count(at.args, Some(1), 0)?,
        Prim::DUP => at.count(at.args, Some(1), 1)?,
        _ => at.count(at.args, None, 0)?,
    };
    Ok(match at.prim {
        Prim::DROP => {
            at.replace(count, [])?;
            Instr::Drop(count)
        }
        Prim::DUP => {
            let ty = at.stack[at.below(count)?].clone();
            ty.require(Property::Duplicable, at.node)?;
            at.stack.push(ty);
            Instr::Dup(count - 1)
        }
        Prim::DUG => {
            let start = at.below(count + 1)?;
            at.stack[start..].rotate_right(1);
            Instr::Dug(count)
        }
        _ => {
            let start = at.below(count + 1)?;
            at.stack[start..].rotate_left(1);
            Instr::Dig(count)
        }
    })
}

pub(super) fn cast(at: &mut Operands<'_>) -> Checked<()> {
    let [top] = at.peek()?;
    if at.prim == Prim::RENAME {
        return at.arguments::<0>().map(drop);
    }
    let [ty] = at.arguments()?;
    let ty = Type::read(ty)?;
    if ty != top {
        return Err(at.mismatch());
    }
    at.replace(1, [ty])
}
