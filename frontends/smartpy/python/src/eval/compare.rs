//! Equality, order and membership.

use std::cmp::Ordering;

use num_bigint::BigInt;
use num_traits::FromPrimitive;
use rustpython_parser::ast::CmpOp;

use super::numbers::as_float;
use crate::{Host, Interpreter, Result, Value};

impl<H: Host> Interpreter<'_, H> {
    pub(crate) fn compare(&mut self, operator: CmpOp, left: &Value, right: &Value) -> Result<Value> {
        let result = self.nested(|py| py.known_comparison(operator, left, right));
        self.or_unknown(result)
    }

    fn known_comparison(&mut self, operator: CmpOp, left: &Value, right: &Value) -> Result<Value> {
        self.known(left).and(self.known(right))?;
        let (method, reflected, holds): (_, _, fn(Ordering) -> bool) = match operator {
            CmpOp::Is => return Ok(Value::Bool(left.is(right))),
            CmpOp::IsNot => return Ok(Value::Bool(!left.is(right))),
            CmpOp::In => return self.contains(right, left).map(Value::Bool),
            CmpOp::NotIn => return self.contains(right, left).map(|found| Value::Bool(!found)),
            CmpOp::Eq => {
                let answer = self.either_special(left, "__eq__", right, "__eq__")?;
                return answer.map_or_else(|| self.builtin_equal(left, right).map(Value::Bool), Ok);
            }
            CmpOp::NotEq => {
                let answer = self.either_special(left, "__ne__", right, "__ne__")?;
                return answer.map_or_else(|| self.equal(left, right).map(|equal| Value::Bool(!equal)), Ok);
            }
            CmpOp::Lt => ("__lt__", "__gt__", Ordering::is_lt),
            CmpOp::LtE => ("__le__", "__ge__", Ordering::is_le),
            CmpOp::Gt => ("__gt__", "__lt__", Ordering::is_gt),
            CmpOp::GtE => ("__ge__", "__le__", Ordering::is_ge),
        };
        if let Some(answer) = self.either_special(left, method, right, reflected)? {
            return Ok(answer);
        }
        match (left, right) {
            (Value::List(_), Value::List(_)) | (Value::Tuple(_), Value::Tuple(_)) => {
                let (left, right) = (self.items(left)?, self.items(right)?);
                for (left, right) in left.iter().zip(&right) {
                    if !self.equal(left, right)? {
                        return self.compare(operator, left, right);
                    }
                }
                Ok(Value::Bool(holds(left.len().cmp(&right.len()))))
            }
            (Value::Set(_), Value::Set(_)) => Err(self.unsupported("the order of sets")),
            _ => self.scalar_order(left, right)?.map(|order| Value::Bool(holds(order))).ok_or_else(|| {
                self.raise("TypeError", format!("`{}` and `{}` have no order", left.type_name(), right.type_name()))
            }),
        }
    }

    fn scalar_order(&mut self, left: &Value, right: &Value) -> Result<Option<Ordering>> {
        Ok(match (left, right, left.integer(), right.integer()) {
            (_, _, Some(left), Some(right)) => {
                self.spend_bytes(left.bits() as usize / 8).map(|()| Some(left.cmp(&right)))?
            }
            (Value::Float(left), _, _, Some(right)) => float_order(*left, &right),
            (_, Value::Float(right), Some(left), _) => float_order(*right, &left).map(Ordering::reverse),
            (Value::Str(left), Value::Str(right), _, _) => {
                self.spend_bytes(left.len()).map(|()| Some(left.cmp(right)))?
            }
            (Value::Bytes(left), Value::Bytes(right), _, _) => {
                self.spend_bytes(left.len()).map(|()| Some(left.cmp(right)))?
            }
            _ => as_float(left).zip(as_float(right)).and_then(|(left, right)| left.partial_cmp(&right)),
        })
    }

    /// Equality as collections test it, for which an object equals itself.
    pub(crate) fn equal(&mut self, left: &Value, right: &Value) -> Result<bool> {
        if left.address().is_some() && left.address() == right.address() {
            return self.known(left).map(|()| true);
        }
        let answer = self.compare(CmpOp::Eq, left, right)?;
        self.truth(&answer)
    }

    pub(crate) fn less(&mut self, left: &Value, right: &Value) -> Result<bool> {
        let answer = self.compare(CmpOp::Lt, left, right)?;
        self.truth(&answer)
    }

    fn builtin_equal(&mut self, left: &Value, right: &Value) -> Result<bool> {
        let pairs: Vec<(Value, Option<Value>)> = match (left, right) {
            (Value::List(_), Value::List(_))
            | (Value::Tuple(_), Value::Tuple(_))
            | (Value::Range(_), Value::Range(_)) => {
                self.items(left)?.into_iter().zip(self.items(right)?.into_iter().map(Some)).collect()
            }
            (Value::Dict(left), Value::Dict(right)) | (Value::Set(left), Value::Set(right)) => {
                self.spend(left.borrow().len())?;
                let other = |key| right.borrow().get(key).map(|(_, value)| value.clone());
                left.borrow().iter().map(|(key, (_, value))| (value.clone(), other(key))).collect()
            }
            _ => return Ok(self.scalar_order(left, right)?.map_or(left.is(right), Ordering::is_eq)),
        };
        for (left, right) in pairs {
            if !right.map_or(Ok(false), |right| self.equal(&left, &right))? {
                return Ok(false);
            }
        }
        Ok(self.length(left)? == self.length(right)?)
    }

    pub(crate) fn contains(&mut self, collection: &Value, item: &Value) -> Result<bool> {
        match collection {
            Value::Str(text) => self.spend_bytes(text.len()).and_then(|()| Ok(text.contains(&*self.text(item)?))),
            Value::Bytes(_) => Err(self.unsupported("`in` on bytes")),
            Value::Dict(entries) | Value::Set(entries) => self.key(item).map(|key| entries.borrow().contains_key(&key)),
            _ => match self.special(collection, "__contains__", std::slice::from_ref(item))? {
                Some(answer) => self.truth(&answer),
                None => Ok(self.index_of(collection, item)?.is_some()),
            },
        }
    }

    pub(crate) fn index_of(&mut self, collection: &Value, item: &Value) -> Result<Option<usize>> {
        for (index, candidate) in self.items(collection)?.iter().enumerate() {
            if self.equal(candidate, item)? {
                return Ok(Some(index));
            }
        }
        Ok(None)
    }
}

/// Compares exactly, where rounding the integer to a float would not.
fn float_order(float: f64, integer: &BigInt) -> Option<Ordering> {
    match BigInt::from_f64(float.trunc()) {
        Some(whole) => Some(whole.cmp(integer).then(float.fract().partial_cmp(&0.0)?)),
        None => float.partial_cmp(&0.0),
    }
}
