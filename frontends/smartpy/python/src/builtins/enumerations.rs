//! `enum.Enum` and `enum.IntEnum`.

use std::rc::Rc;

use num_bigint::BigInt;

use crate::{Class, Host, Instance, Interpreter, Result, Value};

/// The classes of the module `enum`.
pub(super) fn classes() -> Vec<(&'static str, Value)> {
    let plain = Class::builtin("Enum", None);
    vec![("IntEnum", Value::Class(Class::builtin("IntEnum", Some(&plain)))), ("Enum", Value::Class(plain))]
}

impl<H: Host> Interpreter<'_, H> {
    /// Turns the plain attributes of an enumeration into its members.
    pub(crate) fn make_members(&mut self, class: &Rc<Class>) -> Result<()> {
        let mut highest = BigInt::ZERO;
        for (name, value) in class.attributes.entries().into_iter().filter(|(name, _)| !name.starts_with('_')) {
            let value = match value {
                Value::Function(_) | Value::Property(_) | Value::StaticMethod(_) | Value::ClassMethod(_) => continue,
                Value::Builtin("enum.auto") => {
                    let number = Value::int(&highest + 1);
                    H::name(self, &name, &number, true);
                    number
                }
                value => value,
            };
            highest = value.integer().map_or(highest.clone(), |number| highest.max((*number).clone()));
            // A second name for a value is an alias. The host's objects are all different.
            let earlier = if value.integer().is_some() || matches!(value, Value::Str(_)) {
                self.member_with(class, &value)?
            } else {
                None
            };
            let member = earlier.unwrap_or_else(|| {
                let member = Instance::new(class);
                member.attributes.set("name", Value::Str(name.clone()));
                member.attributes.set("value", value);
                Value::Instance(member)
            });
            class.attributes.set(&name, member);
        }
        Ok(())
    }

    pub(crate) fn members(&mut self, class: &Rc<Class>) -> Result<Vec<Value>> {
        let attributes = class.attributes.entries();
        self.spend(attributes.len())?;
        let is_member = |(name, value): &(crate::Name, Value)| {
            matches!(value, Value::Instance(member) if Rc::ptr_eq(&member.class, class)
                && member.attributes.get("name").is_some_and(|own| own.is(&Value::Str(name.clone()))))
        };
        Ok(attributes.into_iter().filter(is_member).map(|(_, member)| member).collect())
    }

    pub(crate) fn member_with(&mut self, class: &Rc<Class>, value: &Value) -> Result<Option<Value>> {
        for member in self.members(class)? {
            let own = self.attribute(&member, "value")?;
            if !matches!(own, Value::Foreign(_)) && self.equal(&own, value)? {
                return Ok(Some(member));
            }
        }
        Ok(None)
    }
}
