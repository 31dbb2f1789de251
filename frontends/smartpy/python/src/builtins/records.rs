//! The classes that Python's library makes from a list of fields: data classes, named tuples and namespaces.

use std::rc::Rc;

use rustpython_parser::ast::CmpOp;

use crate::{Arguments, Class, Host, Interpreter, Name, Result, Value};

/// The attribute of such a class that holds each field's default, or `NotImplemented` for none.
const FIELDS: &str = "__dataclass_fields__";

/// `types.SimpleNamespace`
pub(super) fn namespace_class() -> Value {
    let class = Class::builtin("SimpleNamespace", None);
    class.attributes.set("__init__", Value::Builtin("record.fill"));
    class.attributes.set("__eq__", Value::Builtin("record.eq"));
    Value::Class(class)
}

impl<H: Host> Interpreter<'_, H> {
    /// `dataclasses.dataclass`, as a decorator or called with options.
    pub(super) fn dataclass(&mut self, arguments: &Arguments) -> Result<Value> {
        let class = match &arguments.positional[..] {
            [Value::Class(class)] => class,
            [] if arguments.keywords.iter().all(|(option, _)| &**option == "frozen") => {
                return Ok(Value::Builtin("dataclasses.dataclass"));
            }
            _ => return Ok(self.unknown("this use of `dataclass`")),
        };
        let mut fields = class.find(FIELDS).map_or(Ok(Vec::new()), |inherited| self.pairs(&inherited))?;
        for name in class.attributes.get("__annotations__").map_or(Ok(Vec::new()), |own| self.items(&own))? {
            let default = class.find(&self.text(&name)?).unwrap_or(Value::NotImplemented);
            fields.push((name, default));
        }
        self.give_fields(class, fields)
    }

    /// `dataclasses.field`
    pub(super) fn dataclass_field(&mut self, mut arguments: Arguments) -> Value {
        match (arguments.take("default"), arguments.take("default_factory"), arguments.values().next()) {
            (Some(default), None, None) => default,
            (None, Some(factory), None) => Value::method(factory, Value::Builtin("record.factory")),
            _ => self.unknown("these options of `field`"),
        }
    }

    /// `collections.namedtuple`
    pub(super) fn named_tuple(&mut self, arguments: Arguments) -> Result<Value> {
        let [name, fields] = arguments.exactly(["typename", "field_names"])?;
        let names = match &fields {
            Value::Str(text) => text.replace(',', " ").split_whitespace().map(Value::str).collect(),
            listed => self.items(listed)?,
        };
        let class = Class::builtin(&self.text(&name)?, None);
        class.attributes.set("__iter__", Value::Builtin("record.iter"));
        class.attributes.set("__getitem__", Value::Builtin("record.item"));
        self.give_fields(&class, names.into_iter().map(|name| (name, Value::NotImplemented)).collect())
    }

    fn give_fields(&mut self, class: &Rc<Class>, fields: Vec<(Value, Value)>) -> Result<Value> {
        class.attributes.set(FIELDS, self.dict_of(fields)?);
        for (method, builtin) in [("__init__", "record.init"), ("__eq__", "record.eq")] {
            if class.attributes.get(method).is_none() {
                class.attributes.set(method, Value::Builtin(builtin));
            }
        }
        Ok(Value::Class(class.clone()))
    }

    pub(super) fn record_method(&mut self, method: &str, mut arguments: Arguments) -> Result<Value> {
        let object = arguments.shift()?;
        let Value::Instance(record) = &object else { return Err(self.expected("an instance", &object)) };
        let values = Value::tuple(record.attributes.entries().into_iter().map(|(_, value)| value).collect::<Vec<_>>());
        self.length(&values).and_then(|length| self.spend(length))?;
        match method {
            "iter" => return self.items(&values).map(Value::iterator),
            "item" => return self.item(&values, &arguments.only()?),
            "eq" => {
                return match arguments.only()? {
                    Value::Instance(other) if Rc::ptr_eq(&other.class, &record.class) => {
                        let [own, other] = [record, &other].map(|one| Value::named(one.attributes.entries()));
                        self.compare(CmpOp::Eq, &own, &other)
                    }
                    _ => Ok(self.unknown("the comparison of a record with another kind of value")),
                };
            }
            "fill" => arguments.keywords.into_iter().for_each(|(name, value)| record.attributes.set(&name, value)),
            _ => {
                for (name, value) in self.bind_fields(&record.class, arguments)? {
                    record.attributes.set(&name, value);
                }
                self.special(&object, "__post_init__", &[])?;
            }
        }
        Ok(Value::None)
    }

    fn bind_fields(&mut self, class: &Rc<Class>, mut arguments: Arguments) -> Result<Vec<(Name, Value)>> {
        let mut positional = std::mem::take(&mut arguments.positional).into_iter();
        let mut bound = Vec::new();
        for (name, default) in self.pairs(&class.find(FIELDS).unwrap_or(Value::None))? {
            let name = self.text(&name)?;
            self.spend(arguments.keywords.len())?;
            let value = match (positional.next().or_else(|| arguments.take(&name)), default) {
                (Some(given), _) => given,
                (None, Value::NotImplemented) => {
                    return Err(self.raise("TypeError", format!("`{}` needs the argument `{name}`", class.name)));
                }
                (None, Value::Method(made)) if matches!(made.1, Value::Builtin("record.factory")) => {
                    self.call_with(&made.0, [])?
                }
                (None, default) => default,
            };
            bound.push((name, value));
        }
        if positional.len() > 0 || !arguments.keywords.is_empty() {
            return Err(self.raise("TypeError", format!("`{}` is given too many arguments", class.name)));
        }
        Ok(bound)
    }
}
