//! The built-in functions.

use std::rc::Rc;

use num_bigint::BigInt;
use num_traits::{Num, Signed};
use rustpython_parser::ast::Operator;

use crate::{Arguments, Host, Interpreter, Result, Value};

impl<H: Host> Interpreter<'_, H> {
    pub(crate) fn call_builtin(&mut self, name: &str, mut arguments: Arguments) -> Result<Value> {
        match name {
            "print" | "object.__init__" => {}
            "setattr" | "object.__setattr__" => {
                let [object, attribute, value] = arguments.exactly(["object", "name", "value"])?;
                let set = if name == "setattr" { Self::set_attribute } else { Self::set_own_attribute };
                set(self, &object, &self.text(&attribute)?, value)?;
            }
            "delattr" => {
                let [object, attribute] = arguments.exactly(["object", "name"])?;
                self.delete_attribute(&object, &self.text(&attribute)?)?;
            }
            "map" | "filter" => {
                let (function, mut results) = (arguments.shift()?, Vec::new());
                for row in self.zipped(&arguments.positional)? {
                    let item = row.first().cloned().unwrap_or(Value::None);
                    let result = if function.is_none() { item.clone() } else { self.call_with(&function, row)? };
                    if name == "map" {
                        results.push(result);
                    } else if self.truth(&result)? {
                        results.push(item);
                    }
                }
                return Ok(Value::iterator(results));
            }
            "functools.reduce" => {
                let ([function, items], [first]) = arguments.bind(["function", "iterable"], ["initial"])?;
                let mut items = (!first.is_none()).then_some(first).into_iter().chain(self.items(&items)?);
                let first = items.next().ok_or_else(|| self.raise("TypeError", "nothing to reduce"))?;
                return items.try_fold(first, |total, item| self.call_with(&function, [total, item]));
            }
            _ => {
                let result = self.pure_builtin(name, arguments);
                return self.or_unknown(result);
            }
        }
        Ok(Value::None)
    }

    fn pure_builtin(&mut self, name: &str, arguments: Arguments) -> Result<Value> {
        match name {
            "bool" | "int" | "float" | "str" | "bytes" | "list" | "tuple" | "set" | "frozenset" | "dict" | "object" => {
                self.construct(name, arguments)
            }
            "abs" | "bin" | "hex" | "chr" | "ord" | "divmod" | "pow" | "round" => self.numeric(name, arguments),
            "all" | "any" | "enumerate" | "iter" | "len" | "max" | "min" | "next" | "range" | "reversed" | "sorted"
            | "sum" | "zip" => self.on_sequences(name, arguments),
            "repr" => self.repr(&arguments.only()?).map(Value::str),
            "format" => {
                let ([value], [spec]) = arguments.bind(["value"], ["format_spec"])?;
                let spec = if spec.is_none() { "".into() } else { self.text(&spec)? };
                self.format(&value, &spec).map(Value::str)
            }
            _ if name.contains('.') => self.library_function(name, arguments),
            _ => self.reflect(name, arguments),
        }
    }

    fn construct(&mut self, name: &str, mut arguments: Arguments) -> Result<Value> {
        if name == "dict" {
            let dict = Value::named([]);
            return self.call_builtin_method(&dict, "update", arguments).map(|_| dict);
        }
        let Ok(value) = arguments.shift() else {
            return match name {
                "object" => Ok(Value::Instance(crate::Instance::new(&crate::Class::builtin("object", None)))),
                "int" | "float" => self.construct(name, arguments.with_first(Value::int(0))),
                "bytes" => Ok(Value::Bytes(Rc::default())),
                _ => self.construct(name, arguments.with_first(Value::str(""))),
            };
        };
        let ([], [option]) = arguments.bind([], ["base|encoding"])?;
        Ok(match (name, &value) {
            ("bool", _) => Value::Bool(self.truth(&value)?),
            ("int", Value::Str(text)) => self.parse_integer(text, &option)?,
            ("int", Value::Float(number)) => self.whole(*number)?,
            ("int", _) => Value::Int(self.integer(&value)?),
            ("float", Value::Str(text)) => Value::Float(
                text.trim().replace('_', "").parse().map_err(|_| self.raise("ValueError", "not a number"))?,
            ),
            ("float", _) => Value::Float(self.float(&value)?),
            ("str", Value::Bytes(_)) | ("bytes", Value::Str(_)) if !option.is_none() => {
                let method = if name == "str" { "decode" } else { "encode" };
                self.call_builtin_method(&value, method, Arguments::new([option], self.here))?
            }
            ("str", _) => Value::str(self.display(&value)?),
            ("bytes", Value::Int(_)) => self.binary(Operator::Mult, &Value::Bytes([0].into()), &value)?,
            ("bytes", _) => {
                let items = self.items(&value)?;
                let byte =
                    |item| u8::try_from(self.small_integer(item)?).map_err(|_| self.raise("ValueError", "not a byte"));
                Value::Bytes(items.iter().map(byte).collect::<Result<_>>()?)
            }
            ("list", _) => Value::list(self.items(&value)?),
            ("tuple", _) => Value::tuple(self.items(&value)?),
            _ => self.items(&value).and_then(|items| self.set_of(items))?,
        })
    }

    fn parse_integer(&mut self, text: &str, base: &Value) -> Result<Value> {
        self.spend((text.len() / 64 + 1).saturating_pow(2))?;
        let base = if base.is_none() { 10 } else { self.small_integer(base)? };
        let digits = text.trim().replace('_', "").to_lowercase();
        let (sign, digits) = digits.strip_prefix('-').map_or((1, &*digits), |rest| (-1, rest));
        let prefixed = [("0x", 16), ("0o", 8), ("0b", 2)].into_iter().filter(|(_, radix)| base == 0 || base == *radix);
        let unprefixed = prefixed.into_iter().find_map(|(prefix, radix)| Some((digits.strip_prefix(prefix)?, radix)));
        let (digits, base) = unprefixed.unwrap_or((digits, if base == 0 { 10 } else { base }));
        let number = (2..=36).contains(&base).then(|| BigInt::from_str_radix(digits, base as u32).ok()).flatten();
        number.map(|number| Value::int(number * sign)).ok_or_else(|| self.raise("ValueError", "not an integer"))
    }

    fn numeric(&mut self, name: &str, mut arguments: Arguments) -> Result<Value> {
        let value = arguments.shift()?;
        let ([], [second, third]) = arguments.bind([], ["ndigits|exp", "mod"])?;
        Ok(match (name, &value) {
            ("abs", Value::Float(number)) => Value::Float(number.abs()),
            ("abs", _) => match self.special(&value, "__abs__", &[])? {
                Some(answer) => answer,
                None => Value::int(self.integer(&value)?.abs()),
            },
            ("bin", _) => Value::str(self.format(&value, "#b")?),
            ("hex", _) => Value::str(self.format(&value, "#x")?),
            ("chr", _) => {
                let character = u32::try_from(self.small_integer(&value)?).ok().and_then(char::from_u32);
                Value::str(character.ok_or_else(|| self.raise("ValueError", "no such character"))?.to_string())
            }
            ("ord", _) => match self.text(&value)?.chars().take(2).collect::<Vec<_>>()[..] {
                [character] => Value::int(u32::from(character)),
                _ => return Err(self.raise("TypeError", "expected one character")),
            },
            ("divmod", _) => Value::tuple([
                self.binary(Operator::FloorDiv, &value, &second)?,
                self.binary(Operator::Mod, &value, &second)?,
            ]),
            ("pow", _) if third.is_none() => self.binary(Operator::Pow, &value, &second)?,
            ("pow", _) => {
                let [base, exponent, modulus] = [self.integer(&value)?, self.integer(&second)?, self.integer(&third)?];
                if exponent.is_negative() || !modulus.is_positive() {
                    return Ok(self.unknown("modular inverses"));
                }
                self.spend(exponent.bits().saturating_mul((modulus.bits() / 256 + 1).pow(2)) as usize)?;
                Value::int(base.modpow(&exponent, &modulus))
            }
            (_, Value::Float(number)) if second.is_none() => self.whole(number.round_ties_even())?,
            (_, _) if !second.is_none() && self.small_integer(&second)? < 0 => self.unknown("rounding to tens"),
            (_, Value::Float(number)) => {
                let places = self.count(&second)?.min(400);
                Value::Float(format!("{number:.places$}").parse().unwrap_or(*number))
            }
            _ => Value::Int(self.integer(&value)?),
        })
    }

    fn on_sequences(&mut self, name: &str, mut arguments: Arguments) -> Result<Value> {
        Ok(match name {
            "len" => Value::int(self.length(&arguments.only()?)?),
            "iter" => match arguments.only()? {
                iterator @ Value::Iterator(_) => iterator,
                collection => Value::iterator(self.items(&collection)?),
            },
            "next" => match arguments.shift()? {
                Value::Iterator(items) => {
                    let next = items.borrow_mut().pop_front().or(arguments.positional.pop());
                    next.ok_or_else(|| self.raise("StopIteration", "no more items"))?
                }
                other => return Err(self.expected("an iterator", &other)),
            },
            "reversed" => Value::iterator(self.items(&arguments.only()?)?.into_iter().rev().collect()),
            "zip" => Value::iterator(self.zipped(&arguments.positional)?.into_iter().map(Value::tuple).collect()),
            "all" | "any" => {
                for item in self.items(&arguments.only()?)? {
                    if self.truth(&item)? == (name == "any") {
                        return Ok(Value::Bool(name == "any"));
                    }
                }
                Value::Bool(name == "all")
            }
            "enumerate" => {
                let ([items], [start]) = arguments.bind(["iterable"], ["start"])?;
                let start = if start.is_none() { 0 } else { i128::from(self.small_integer(&start)?) };
                let numbered = (start..).zip(self.items(&items)?);
                Value::iterator(numbered.map(|(index, item)| Value::tuple([Value::int(index), item])).collect())
            }
            "range" => {
                let bounds = arguments.positional.iter().map(|bound| self.small_integer(bound));
                Value::Range(Rc::new(match bounds.collect::<Result<Vec<_>>>()?[..] {
                    [stop] => [0, stop, 1],
                    [start, stop] => [start, stop, 1],
                    [start, stop, step] if step != 0 => [start, stop, step],
                    _ => return Err(self.raise("ValueError", "`range` takes up to three numbers, and no step of zero")),
                }))
            }
            "sum" => {
                let ([items], [start]) = arguments.bind(["iterable"], ["start"])?;
                let start = if start.is_none() { Value::int(0) } else { start };
                self.items(&items)?.iter().try_fold(start, |total, item| self.binary(Operator::Add, &total, item))?
            }
            "sorted" => {
                let list = Value::list(self.items(&arguments.shift()?)?);
                self.call_builtin_method(&list, "sort", arguments).map(|_| list)?
            }
            _ => self.extreme(name == "max", arguments)?,
        })
    }

    fn extreme(&mut self, greatest: bool, mut arguments: Arguments) -> Result<Value> {
        let (key, default) = (arguments.take("key"), arguments.take("default"));
        let items = match &arguments.positional[..] {
            [collection] => self.items(collection)?,
            several => several.to_vec(),
        };
        let mut best: Option<(Value, Value)> = None;
        for item in items {
            let rank = key.as_ref().map_or(Ok(item.clone()), |key| self.call_with(key, [item.clone()]))?;
            let better = match &best {
                Some((best, _)) if greatest => self.less(best, &rank)?,
                Some((best, _)) => self.less(&rank, best)?,
                None => true,
            };
            if better {
                best = Some((rank, item));
            }
        }
        best.map(|(_, item)| item).or(default).ok_or_else(|| self.raise("ValueError", "the sequence is empty"))
    }

    fn zipped(&mut self, collections: &[Value]) -> Result<Vec<Vec<Value>>> {
        let columns = collections.iter().map(|collection| self.items(collection)).collect::<Result<Vec<_>>>()?;
        let rows = columns.iter().map(Vec::len).min().unwrap_or(0);
        Ok((0..rows).map(|row| columns.iter().filter_map(|column| column.get(row).cloned()).collect()).collect())
    }

    /// The functions about objects and classes.
    fn reflect(&mut self, name: &str, arguments: Arguments) -> Result<Value> {
        Ok(match (name, &arguments.positional[..]) {
            ("staticmethod", [function]) => Value::StaticMethod(Rc::new(function.clone())),
            ("classmethod", [function]) => Value::ClassMethod(Rc::new(function.clone())),
            ("property", [getter, setter @ ..]) => Value::Property(Rc::new((getter.clone(), setter.first().cloned()))),
            ("super", [Value::Class(class), receiver]) => Value::Super(Rc::new((class.clone(), receiver.clone()))),
            ("isinstance", [value, class]) => Value::Bool(self.is_instance(value, class)?),
            ("issubclass", [Value::Class(class), Value::Class(base)]) => Value::Bool(class.inherits(base)),
            ("getattr", [object, attribute]) => self.attribute(object, &self.text(attribute)?)?,
            ("getattr", [object, attribute, default]) => {
                self.find_attribute(object, &self.text(attribute)?)?.unwrap_or_else(|| default.clone())
            }
            ("hasattr", [object, attribute]) => {
                self.known(object)?;
                let found = self.find_attribute(object, &self.text(attribute)?)?;
                found.iter().try_for_each(|found| self.known(found))?;
                Value::Bool(found.is_some())
            }
            ("callable", [Value::Instance(instance)]) => Value::Bool(instance.class.find("__call__").is_some()),
            ("callable" | "type", [Value::Foreign(_) | Value::Unknown(_)]) => {
                self.unknown(&format!("`{name}` of this"))
            }
            ("callable", [value]) => Value::Bool(matches!(value.builtin_type(), "function" | "method" | "type")),
            ("type", [Value::Instance(instance)]) => Value::Class(instance.class.clone()),
            ("type", [value]) => Value::Builtin(value.builtin_type()),
            ("vars", [Value::Instance(instance)]) => self.attribute_view(instance)?,
            ("vars", [object]) => Value::named(self.attributes_of(object)?.entries()),
            ("dir", [object]) => {
                let mut entries = self.attributes_of(object)?.entries();
                let class = match object {
                    Value::Instance(instance) => Some(&instance.class),
                    Value::Class(class) => Some(class),
                    _ => None,
                };
                entries.extend(
                    class.into_iter().flat_map(crate::Class::lineage).flat_map(|class| class.attributes.entries()),
                );
                self.spend(entries.len())?;
                let names: std::collections::BTreeSet<_> = entries.into_iter().map(|(name, _)| name).collect();
                Value::list(names.into_iter().map(Value::Str).collect())
            }
            _ => return Err(self.unsupported(&format!("this call of `{name}`"))),
        })
    }
}
