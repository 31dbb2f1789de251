//! The methods of lists, dictionaries and sets.

use std::cell::RefCell;
use std::rc::Rc;

use crate::value::Entries;
use crate::{Arguments, Host, Interpreter, Result, Value};

impl<H: Host> Interpreter<'_, H> {
    pub(super) fn list_method(
        &mut self,
        list: &Rc<RefCell<Vec<Value>>>,
        name: &str,
        arguments: Arguments,
    ) -> Result<Value> {
        let (whole, length) = (Value::List(list.clone()), list.borrow().len());
        if name != "append" {
            self.spend_bytes(length)?;
        }
        match name {
            "append" => list.borrow_mut().push(arguments.only()?),
            "clear" => drop(list.take()),
            "reverse" => list.borrow_mut().reverse(),
            "copy" => return self.items(&whole).map(Value::list),
            "extend" => {
                let more = self.items(&arguments.only()?)?;
                list.borrow_mut().extend(more);
            }
            "insert" => {
                let [index, item] = arguments.exactly(["index", "object"])?;
                let index = self.small_integer(&index)?;
                let position = if index < 0 { index + length as i64 } else { index }.clamp(0, length as i64);
                list.borrow_mut().insert(position as usize, item);
            }
            "pop" => {
                let ([], [index]) = arguments.bind([], ["index"])?;
                let position = self.position(&if index.is_none() { Value::int(-1) } else { index }, length)?;
                return Ok(list.borrow_mut().remove(position));
            }
            "count" => {
                let (wanted, mut count) = (arguments.only()?, 0);
                for item in self.items(&whole)? {
                    count += usize::from(self.equal(&item, &wanted)?);
                }
                return Ok(Value::int(count));
            }
            "index" | "remove" => {
                let found = self.index_of(&whole, &arguments.only()?)?.filter(|index| *index < list.borrow().len());
                let index = found.ok_or_else(|| self.raise("ValueError", "the item is not in the list"))?;
                if name == "index" {
                    return Ok(Value::int(index));
                }
                list.borrow_mut().remove(index);
            }
            _ => {
                let ([], [key, reverse]) = arguments.bind([], ["key", "reverse"])?;
                let mut ranked = Vec::new();
                for item in self.items(&whole)? {
                    ranked
                        .push((if key.is_none() { item.clone() } else { self.call_with(&key, [item.clone()])? }, item));
                }
                let descending = self.truth(&reverse)?;
                list.replace(self.merge_sort(ranked, descending)?.into_iter().map(|(_, item)| item).collect());
            }
        }
        Ok(Value::None)
    }

    /// A stable sort by the first of each pair. Unlike Rust's, it bears comparisons that fail or contradict each other.
    fn merge_sort(&mut self, mut items: Vec<(Value, Value)>, descending: bool) -> Result<Vec<(Value, Value)>> {
        if items.len() < 2 {
            return Ok(items);
        }
        let later = items.split_off(items.len() / 2);
        let mut earlier = self.merge_sort(items, descending)?.into_iter().peekable();
        let mut later = self.merge_sort(later, descending)?.into_iter().peekable();
        let mut merged = Vec::new();
        while let (Some((first, _)), Some((second, _))) = (earlier.peek(), later.peek()) {
            let overtakes = if descending { self.less(first, second)? } else { self.less(second, first)? };
            merged.extend(if overtakes { later.next() } else { earlier.next() });
        }
        merged.extend(earlier.chain(later));
        Ok(merged)
    }

    pub(super) fn dict_method(
        &mut self,
        entries: &Rc<RefCell<Entries>>,
        name: &str,
        mut arguments: Arguments,
    ) -> Result<Value> {
        let whole = Value::Dict(entries.clone());
        Ok(match name {
            "keys" => Value::list(self.items(&whole)?),
            "values" => Value::list(self.pairs(&whole)?.into_iter().map(|(_, value)| value).collect()),
            "items" => {
                Value::list(self.pairs(&whole)?.into_iter().map(|(key, value)| Value::tuple([key, value])).collect())
            }
            "copy" => self.pairs(&whole).and_then(|pairs| self.dict_of(pairs))?,
            "clear" => {
                entries.take();
                Value::None
            }
            "popitem" => {
                let last = entries.borrow_mut().pop();
                let (_, (key, value)) = last.ok_or_else(|| self.raise("KeyError", "the dictionary is empty"))?;
                Value::tuple([key, value])
            }
            "update" => {
                let keywords = std::mem::take(&mut arguments.keywords);
                let ([], [other]) = arguments.bind([], ["other"])?;
                let pairs = if other.is_none() { Vec::new() } else { self.pairs(&other)? };
                for (key, value) in
                    pairs.into_iter().chain(keywords.into_iter().map(|(name, value)| (Value::Str(name), value)))
                {
                    self.insert(entries, key, value)?;
                }
                Value::None
            }
            _ => {
                let has_default = arguments.positional.len() > 1;
                let ([key], [default]) = arguments.bind(["key"], ["default"])?;
                let hashed = self.key(&key)?;
                let found = match name {
                    "pop" => {
                        self.spend_bytes(entries.borrow().len())?;
                        entries.borrow_mut().shift_remove(&hashed)
                    }
                    _ => entries.borrow().get(&hashed).cloned(),
                };
                match (found, name) {
                    (Some((_, value)), _) => value,
                    (None, "pop") if !has_default => return Err(self.missing_key(&key)),
                    (None, "setdefault") => self.insert(entries, key, default.clone()).map(|()| default)?,
                    (None, _) => default,
                }
            }
        })
    }

    pub(super) fn set_method(
        &mut self,
        entries: &Rc<RefCell<Entries>>,
        name: &str,
        arguments: Arguments,
    ) -> Result<Value> {
        let whole = Value::Set(entries.clone());
        match name {
            "add" => self.insert(entries, arguments.only()?, Value::None)?,
            "clear" => drop(entries.take()),
            "discard" | "remove" => {
                let item = arguments.only()?;
                let key = self.key(&item)?;
                if entries.borrow_mut().swap_remove(&key).is_none() && name == "remove" {
                    return Err(self.missing_key(&item));
                }
            }
            "update" => {
                for item in self.items(&arguments.only()?)? {
                    self.insert(entries, item, Value::None)?;
                }
            }
            "copy" | "union" => {
                let mut items = self.items(&whole)?;
                for other in &arguments.positional {
                    items.extend(self.items(other)?);
                }
                return self.set_of(items);
            }
            "intersection" | "difference" | "difference_update" | "issubset" => {
                let other = self.items(&arguments.only()?).and_then(|items| self.set_of(items))?;
                let mut kept = Vec::new();
                for item in self.items(&whole)? {
                    if self.contains(&other, &item)? == (name == "intersection") {
                        kept.push(item);
                    }
                }
                match name {
                    "issubset" => return Ok(Value::Bool(kept.is_empty())),
                    "difference_update" => {
                        entries.take();
                        kept.into_iter().try_for_each(|item| self.insert(entries, item, Value::None))?;
                    }
                    _ => return self.set_of(kept),
                }
            }
            _ => return Err(self.unsupported(&format!("`set.{name}`"))),
        }
        Ok(Value::None)
    }
}
