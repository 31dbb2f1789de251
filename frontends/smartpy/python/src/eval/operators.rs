//! Unary and binary operators, and truth.

use num_traits::Zero;
use rustpython_parser::ast::{Operator, UnaryOp};

use super::items::builtin_length;
use crate::{Arguments, Host, Interpreter, Result, Value};

impl<H: Host> Interpreter<'_, H> {
    pub fn truth(&mut self, value: &Value) -> Result<bool> {
        self.known(value)?;
        Ok(match value {
            Value::None => false,
            Value::Bool(truth) => *truth,
            Value::Int(number) => !number.is_zero(),
            Value::Float(number) => *number != 0.0,
            Value::Str(text) => !text.is_empty(),
            _ if let Some(number) = value.integer() => !number.is_zero(),
            _ => match self.special(value, "__bool__", &[])? {
                Some(answer) => self.nested(|py| py.truth(&answer))?,
                None => match self.special(value, "__len__", &[])? {
                    Some(length) => self.count(&length)? > 0,
                    None => builtin_length(value) != Some(0),
                },
            },
        })
    }

    pub(super) fn unary(&mut self, operator: UnaryOp, operand: &Value) -> Result<Value> {
        if let Some(number) = operand.integer() {
            self.spend_on(&number)?;
        }
        let mut special = |name| self.special(operand, name, &[])?.ok_or_else(|| self.expected("a number", operand));
        let result = match (operator, operand, operand.integer()) {
            (UnaryOp::Not, _, _) => self.truth(operand).map(|truth| Value::Bool(!truth)),
            (UnaryOp::UAdd, _, Some(number)) => Ok(Value::Int(number)),
            (UnaryOp::USub, _, Some(number)) => Ok(Value::int(-&*number)),
            (UnaryOp::Invert, _, Some(number)) => Ok(Value::int(!&*number)),
            (UnaryOp::UAdd, Value::Float(number), _) => Ok(Value::Float(*number)),
            (UnaryOp::USub, Value::Float(number), _) => Ok(Value::Float(-number)),
            (UnaryOp::UAdd, _, _) => special("__pos__"),
            (UnaryOp::USub, _, _) => special("__neg__"),
            (UnaryOp::Invert, _, _) => special("__invert__"),
        };
        self.or_unknown(result)
    }

    pub(super) fn binary_in_place(&mut self, operator: Operator, left: &Value, right: &Value) -> Result<Value> {
        let method = match (operator, left) {
            (Operator::Add, Value::List(_)) => "extend",
            (Operator::BitOr, Value::Dict(_) | Value::Set(_)) => "update",
            (Operator::Sub, Value::Set(_)) => "difference_update",
            (_, Value::List(_) | Value::Set(_)) => return Err(self.unsupported("this change of a collection in place")),
            _ => {
                let name = format!("__i{}__", spellings(operator).1);
                let changed = self.special(left, &name, std::slice::from_ref(right))?;
                return changed.map_or_else(|| self.binary(operator, left, right), Ok);
            }
        };
        self.call_builtin_method(left, method, Arguments::new([right.clone()], self.here))?;
        Ok(left.clone())
    }

    pub fn binary(&mut self, operator: Operator, left: &Value, right: &Value) -> Result<Value> {
        let result = self.known_binary(operator, left, right);
        self.or_unknown(result)
    }

    fn known_binary(&mut self, operator: Operator, left: &Value, right: &Value) -> Result<Value> {
        if let Some(number) = self.arithmetic(operator, left, right)? {
            return Ok(number);
        }
        self.known(left).and(self.known(right))?;
        if let Some(collection) = self.on_collections(operator, left, right)? {
            return Ok(collection);
        }
        let (symbol, name) = spellings(operator);
        self.either_special(left, &format!("__{name}__"), right, &format!("__r{name}__"))?.ok_or_else(|| {
            self.raise("TypeError", format!("no `{symbol}` on `{}` and `{}`", left.type_name(), right.type_name()))
        })
    }

    /// Asks the left operand, then the right one with the reflected method.
    pub(super) fn either_special(
        &mut self,
        left: &Value,
        method: &str,
        right: &Value,
        reflected: &str,
    ) -> Result<Option<Value>> {
        for (object, name, other) in [(left, method, right), (right, reflected, left)] {
            match self.special(object, name, std::slice::from_ref(other))? {
                None | Some(Value::NotImplemented) => {}
                answer => return Ok(answer),
            }
        }
        Ok(None)
    }

    fn on_collections(&mut self, operator: Operator, left: &Value, right: &Value) -> Result<Option<Value>> {
        let call = |py: &mut Self, object: &Value, method: &str| {
            py.call_builtin_method(object, method, Arguments::new([right.clone()], py.here))
        };
        Ok(Some(match (operator, left, right) {
            (Operator::Add, Value::Str(left), Value::Str(right)) => self.joined(&[left.clone(), right.clone()], "")?,
            (Operator::Add, Value::Bytes(left), Value::Bytes(right)) => {
                self.spend_bytes(left.len() + right.len())?;
                Value::Bytes([&**left, &**right].concat().into())
            }
            (Operator::Add, Value::List(_), Value::List(_)) => {
                Value::list([self.items(left)?, self.items(right)?].concat())
            }
            (Operator::Add, Value::Tuple(_), Value::Tuple(_)) => {
                Value::tuple([self.items(left)?, self.items(right)?].concat())
            }
            (Operator::Mult, sequence, times @ (Value::Int(_) | Value::Bool(_)))
            | (Operator::Mult, times @ (Value::Int(_) | Value::Bool(_)), sequence) => {
                return self.repeat(sequence, times);
            }
            (Operator::Mod, Value::Str(template), _) => Value::str(self.percent_format(template, right)?),
            (Operator::BitOr, Value::Dict(_), Value::Dict(_)) => {
                let pairs = [self.pairs(left)?, self.pairs(right)?].concat();
                self.dict_of(pairs)?
            }
            (Operator::BitOr, Value::Set(_), Value::Set(_)) => call(self, left, "union")?,
            (Operator::BitAnd, Value::Set(_), Value::Set(_)) => call(self, left, "intersection")?,
            (Operator::Sub, Value::Set(_), Value::Set(_)) => call(self, left, "difference")?,
            _ => return Ok(None),
        }))
    }

    fn repeat(&mut self, sequence: &Value, times: &Value) -> Result<Option<Value>> {
        let Some(length) = builtin_length(sequence) else { return Ok(None) };
        let times = if length == 0 { 0 } else { self.count(times)? };
        self.spend(length.saturating_mul(times))?;
        let repeated = |items: &[Value]| items.iter().cycle().take(length * times).cloned().collect::<Vec<_>>();
        Ok(match sequence {
            Value::Str(text) => Some(Value::str(text.repeat(times))),
            Value::Bytes(bytes) => Some(Value::Bytes(bytes.repeat(times).into())),
            Value::Tuple(items) => Some(Value::tuple(repeated(items))),
            Value::List(items) => Some(Value::list(repeated(&items.borrow()))),
            _ => None,
        })
    }
}

/// An operator's symbol, and the stem of its special methods.
fn spellings(operator: Operator) -> (&'static str, &'static str) {
    match operator {
        Operator::Add => ("+", "add"),
        Operator::Sub => ("-", "sub"),
        Operator::Mult => ("*", "mul"),
        Operator::MatMult => ("@", "matmul"),
        Operator::Div => ("/", "truediv"),
        Operator::Mod => ("%", "mod"),
        Operator::Pow => ("**", "pow"),
        Operator::LShift => ("<<", "lshift"),
        Operator::RShift => (">>", "rshift"),
        Operator::BitOr => ("|", "or"),
        Operator::BitXor => ("^", "xor"),
        Operator::BitAnd => ("&", "and"),
        Operator::FloorDiv => ("//", "floordiv"),
    }
}
